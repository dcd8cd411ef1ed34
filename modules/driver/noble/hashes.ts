import { hkdf } from "@noble/hashes/hkdf.js";
import { hmac } from "@noble/hashes/hmac.js";
import type { CHash } from "@noble/hashes/utils.js";
import { viewOf } from "../../support/bytes.js";
import type { Hash, Hkdf, Mac, Pbkdf2 } from "../contract.js";
import { Fault } from "../faults.js";
import { deliver, demand, slicedJob } from "./common.js";

const ITERATIONS_PER_SLICE = 48;

export function nobleHash(hash: CHash): Hash {
  return {
    digest: (output, message) => deliver(output, hash(message)),
    start() {
      let state: ReturnType<CHash["create"]> | undefined = hash.create();
      const cancel = (): void => {
        state?.destroy();
        state = undefined;
      };
      return {
        cancel,
        update(data) {
          demand(state !== undefined, Fault.Ended);
          state.update(data);
        },
        finish(output) {
          demand(state !== undefined, Fault.Ended);
          const digest = state.digest();
          cancel();
          return deliver(output, digest);
        },
      };
    },
  };
}

export function nobleHmac(hash: CHash): Mac {
  return { compute: (output, key, message) => deliver(output, hmac(hash, key, message)) };
}

export function nobleHkdf(hash: CHash): Hkdf {
  return {
    derive(output, key, salt, info) {
      demand(output.length >= 1 && output.length <= 255 * hash.outputLen, Fault.BadLength);
      const apart =
        output.byteOffset >= info.byteOffset + info.length || info.byteOffset >= output.byteOffset + output.length;
      demand(output.buffer !== info.buffer || !info.length || apart, Fault.Overlap);
      return deliver(output, hkdf(hash, key, salt, info, output.length));
    },
  };
}

/** noble's own PBKDF2 cannot be stepped or cancelled, so this drives its HMAC. */
export function noblePbkdf2(hash: CHash): Pbkdf2 {
  return {
    derive(output, password, salt, iterations) {
      demand(output.length >= 1 && output.length <= 192, Fault.BadLength);
      demand(Number.isInteger(iterations) && iterations >= 1 && iterations <= 0xffffffff, Fault.BadIterations);
      const size = hash.outputLen;
      const keyed = hmac.create(hash, password);
      const salted = keyed.clone().update(salt);
      const scratch = keyed.clone();
      const u = new Uint8Array(size);
      const result = new Uint8Array(Math.ceil(output.length / size) * size);

      function* slices(): Generator<void, void> {
        const index = new Uint8Array(4);
        for (let at = 0; at < result.length; at += size) {
          viewOf(index).setUint32(0, at / size + 1);
          for (let i = 0; i < iterations; i++) {
            (i ? keyed : salted)
              ._cloneInto(scratch)
              .update(i ? u : index)
              .digestInto(u);
            for (let j = 0; j < size; j++) result[at + j] ^= u[j];
            if ((i + 1) % ITERATIONS_PER_SLICE === 0) yield;
          }
        }
        output.set(result.subarray(0, output.length));
      }
      return slicedJob(slices(), () => {
        for (const state of [keyed, salted, scratch]) state.destroy();
        u.fill(0);
        result.fill(0);
      });
    },
  };
}
