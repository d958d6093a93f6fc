/** The cryptographic families. */
import './aes.js';
import './polynomials.js';
import './sha1.js';
import './sha2.js';
import './sha3.js';
import './sm3.js';
import './sm4.js';
