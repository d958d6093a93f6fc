/** The cryptographic families. */
export {};
