import type { Aead, Driver, Group, Hash, Hkdf, Mac, Pbkdf2 } from "../contract.js";
import { checked, type Kernel, memory, NativeHash, NativeJob, type Starter } from "./binding.js";

declare const native: <T>(name: string) => T;

const sha256 = native<Kernel>("xsp_xs_sha256");
const sha256Start = native<Starter>("xsp_xs_sha256_start");
const sha256Update = native<Kernel>("xsp_xs_sha256_update");
const hmac = native<Kernel>("xsp_xs_hmac_sha256");
const hkdf = native<Kernel>("xsp_xs_hkdf_sha256");
const pbkdf2 = native<Starter>("xsp_xs_pbkdf2_sha256");
const seal = native<Kernel>("xsp_xs_ccm_seal");
const open = native<Kernel>("xsp_xs_ccm_open");
const validate = native<Kernel>("xsp_xs_p256_validate");
const reduce = native<Kernel>("xsp_xs_p256_reduce");
const multiply = native<Starter>("xsp_xs_p256_multiply");

/** The C kernels of the default suite. It needs XS. */
export const nativeDriver: Driver = Object.freeze({
  name: "native",
  primitives: Object.freeze({
    memory,
    sha256: Object.freeze<Hash>({
      digest: (output, message) => checked(sha256(output, message)),
      start: () => new NativeHash(sha256Start(), sha256Update),
    }),
    "hmac-sha256": Object.freeze<Mac>({
      compute: (output, key, message) => checked(hmac(output, key, message)),
    }),
    "hkdf-sha256": Object.freeze<Hkdf>({
      derive: (output, key, salt, info) => checked(hkdf(output, key, salt, info)),
    }),
    "pbkdf2-sha256": Object.freeze<Pbkdf2>({
      derive: (output, password, salt, iterations) => new NativeJob(pbkdf2(output, password, salt, iterations), output),
    }),
    "aes-ccm": Object.freeze<Aead>({
      seal: (output, key, nonce, aad, text, tagSize) => checked(seal(output, key, nonce, aad, text, tagSize)),
      open: (output, key, nonce, aad, sealed, tagSize) => checked(open(output, key, nonce, aad, sealed, tagSize)),
    }),
    p256: Object.freeze<Group>({
      validate: (point) => checked(validate(point)),
      reduce: (output, number) => checked(reduce(output, number)),
      multiply: (output, scalar, point, minus, plus) =>
        new NativeJob(multiply(output, scalar, point, minus, plus), output),
    }),
  }),
});
