/** Where the scanner reads the parent, and where it sends changes. */

export const parentKeys = {};
