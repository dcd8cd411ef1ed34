declare const native: <T>(name: string) => T;

/** No other engine has this function. */
export const ON_XS: boolean = "fromString" in ArrayBuffer;

/** On XS, collects garbage now. Done while idle, it leaves the next handshake room to run without a collection. */
export const collectGarbage: () => void = ON_XS ? native("xsp_xs_collect") : () => {};
