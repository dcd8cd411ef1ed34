import { type ErrorCode, PakeError } from "../support/error.js";

/** Why a driver refuses a call. The numbers are those of `enum xsp_fault` in the C. */
export const enum Fault {
  OutputTooSmall = -1,
  BadPoint = -2,
  BadScalar = -3,
  Infinity = -4,
  BadKey = -5,
  BadNonce = -6,
  BadTagLength = -7,
  BadLength = -8,
  NotAuthentic = -9,
  BadIterations = -10,
  Overlap = -11,
  Ended = -12,
  NoMemory = -13,
  NotSupported = -14,
}

/** The high half of `failure` counts in `enum xsp_vendor_call`, and the low half is the vendor's code. */
function vendorError(failure: number): PakeError {
  const calls = [
    "the accelerator",
    "nrf_crypto_init",
    "nrf_crypto_hash_calculate",
    "nrf_crypto_hmac_calculate",
    "nrf_crypto_aead_init",
    "nrf_crypto_aead_crypt",
    "nrf_crypto_rng_vector_generate",
    "psa_crypto_init",
    "psa_import_key",
    "psa_destroy_key",
    "psa_hash_compute",
    "psa_mac_compute",
    "psa_aead_encrypt",
    "psa_aead_decrypt",
    "psa_generate_random",
    "esp_ecc_point_multiply",
    "esp_fill_random",
  ];
  const call = (failure >> 16) - 1;
  // Each as its vendor's header has it: Nordic's in hexadecimal, the others' negative.
  const code =
    call < calls.indexOf("psa_crypto_init") ? `0x${(failure & 0xffff).toString(16)}` : -((failure << 16) >> 16);
  return new PakeError("HARDWARE_FAILURE", `${calls[call]} failed with its code ${code}`);
}

export function faultError(fault: Fault): PakeError {
  if (-fault >= 0x10000) return vendorError(-fault);
  const faults: [ErrorCode, string][] = [
    ["BUFFER_TOO_SMALL", "the output buffer is too small"],
    ["INVALID_ARGUMENT", "the bytes are not a point on the curve"],
    ["INVALID_ARGUMENT", "the scalar has the wrong length"],
    ["INVALID_ARGUMENT", "the result is the point at infinity"],
    ["INVALID_ARGUMENT", "an AES key must be 16, 24 or 32 bytes"],
    ["INVALID_ARGUMENT", "the nonce has a length that this mode does not take"],
    ["INVALID_ARGUMENT", "the tag has a length that this mode does not take"],
    ["INVALID_ARGUMENT", "an input or output is outside the lengths that this primitive takes"],
    ["INVALID_SIGNATURE", "the message is not authentic"],
    ["INVALID_ARGUMENT", "the iteration count must be a whole number from 1 to 4294967295"],
    ["INVALID_ARGUMENT", "the output overlaps the info"],
    ["BAD_STATE", "the work has ended, or was cancelled"],
    ["INSUFFICIENT_MEMORY", "there is no memory left for secrets"],
    ["NOT_SUPPORTED", "the accelerator does not take this call"],
  ];
  return new PakeError(...faults[-1 - fault]);
}
