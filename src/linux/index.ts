/** The entry `a64jit/linux`. */
export {};
