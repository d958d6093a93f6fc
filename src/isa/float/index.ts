/** The floating-point families. */
import './moves.js';
import './scalar.js';
import './advsimd.js';
import './advsimd-mixed.js';
import './sve.js';
import './sve-mixed.js';
