declare const native: <T>(name: string) => T;

/** No other engine has this function. */
export const ON_XS: boolean = "fromString" in ArrayBuffer;

/**
 * On XS, collects garbage now if fewer slots or bytes than these are free, and says whether it did. A collection costs
 * as much as a slice of work, and otherwise comes on top of whichever slice fills the heap.
 */
export const makeRoom: (slots: number, bytes: number) => boolean = ON_XS ? native("xsp_xs_make_room") : () => false;
