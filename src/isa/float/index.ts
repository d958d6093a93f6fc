/** The floating-point families. */
export {};
