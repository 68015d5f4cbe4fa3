/** How the scanner asks and judges children. */

export const checkKeys = {};
