// Apart from espressif-code.ts, which a device's firmware does not need.

/** The apps list the names that start so. The discriminator follows, by which our own page finds the device. */
export function espressifName(discriminator: number): string {
  return `PROV_${(0x1000 + discriminator).toString(16).slice(1).toUpperCase()}`;
}
