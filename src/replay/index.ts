/** What the package exports from this folder. */
export {};
