// The vectors of SPAKE2+, CPace and J-PAKE through the real API. Each function gives what it computed, under the vector's own names.
import { AdbPairing, cpace, inputThreadRound, jpake, outputThreadRound, spake2p } from "../../dist/modules/index.js";
import { lvCat, oCat } from "../../dist/modules/pake/cpace-strings.js";
import { KeyStore, KeyType, PakeOperation, PakeRole, PakeStep, Usage } from "../../dist/modules/psa.js";
import { concat, encodeText } from "../../dist/modules/support/bytes.js";
import { bytes, hex, scripted } from "./hex.js";

const { KEY_SHARE, CONFIRM, ASSOCIATED_DATA } = PakeStep;
const lower = (name) => name.toLowerCase().replace("-", "");

export function party(driver, suite, type, material, draws, settings) {
  const keys = new KeyStore({ drivers: [driver], random: scripted(...draws.map(bytes)) });
  const operation = new PakeOperation(keys);
  const key = keys.importKey({ type, usage: Usage.DERIVE, algorithm: suite.algorithm }, bytes(material));
  operation.setup(key, suite);
  for (const name in settings) operation[`set${name}`](name === "Role" ? settings[name] : bytes(settings[name]));
  const shared = () => hex(keys.exportKey(operation.getSharedKey({ type: KeyType.DERIVE, usage: Usage.EXPORT })));
  return { operation, shared, publicKey: () => hex(keys.exportPublicKey(key)) };
}

const agreed = (a, b) => (a === b ? a : "the two sides differ");

export function runSpake2p(
  driver,
  suite,
  { w0, w1, L, x, y, context, idProver, idVerifier },
  [X, Y, confirmP, confirmV],
) {
  const prover = party(driver, suite, KeyType.SPAKE2P_KEY_PAIR_SECP_R1, w0 + w1, [x], {
    Role: PakeRole.CLIENT,
    Context: context,
    User: idProver,
    Peer: idVerifier,
  });
  const verifier = party(driver, suite, KeyType.SPAKE2P_PUBLIC_KEY_SECP_R1, w0 + L, [y], {
    Role: PakeRole.SERVER,
    Context: context,
    User: idVerifier,
    Peer: idProver,
  });
  const shareP = hex(prover.operation.output(KEY_SHARE));
  verifier.operation.input(KEY_SHARE, bytes(X));
  const fromVerifier = [KEY_SHARE, CONFIRM].map((step) => hex(verifier.operation.output(step)));
  prover.operation.input(KEY_SHARE, bytes(Y));
  prover.operation.input(CONFIRM, bytes(confirmV));
  const fromProver = hex(prover.operation.output(CONFIRM));
  verifier.operation.input(CONFIRM, bytes(confirmP));
  return [
    shareP,
    fromVerifier[0],
    fromProver,
    fromVerifier[1],
    agreed(prover.shared(), verifier.shared()),
    prover.publicKey().slice(w0.length),
  ];
}

export function spake2pVectors(driver, cases) {
  return cases.map((v) => {
    const suite = spake2p({
      curve: lower(v.group),
      hash: lower(v.hash),
      mac: v.mac.startsWith("CMAC") ? "cmac" : "hmac",
    });
    const [shareP, shareV, confirmP, confirmV, K_shared, L] = runSpake2p(driver, suite, v, [
      v.shareP,
      v.shareV,
      v.confirmP,
      v.confirmV,
    ]);
    return { shareP, shareV, confirmP, confirmV, K_shared, L };
  });
}

function cpaceParty(driver, v, Role, y, AssociatedData) {
  const group = lower(v.group);
  // ristretto255 draws 40 little-endian bytes.
  const draw = group === "ristretto255" ? y + "00".repeat(8) : y;
  const settings = { Role, Context: v.CI ?? "", SessionId: v.sid ?? "", AssociatedData };
  return party(driver, cpace({ group, confirmed: false }), KeyType.PASSWORD, v.PRS ?? "01", [draw], settings);
}

const pair = (args) => [concat(...lvCat(args[0], args[1])), concat(...lvCat(args[2], args[3]))];
const STRING_FUNCTIONS = {
  prepend_len: (args) => lvCat(...args),
  lv_cat: (args) => lvCat(...args),
  o_cat: (args) => oCat(...args),
  transcript_ir: pair,
  transcript_oc: (args) => oCat(...pair(args)),
};

const CPACE_KINDS = {
  handshake(driver, v) {
    const result = {};
    for (const [name, roleA, roleB] of [
      ["ISK_IR", PakeRole.FIRST, PakeRole.SECOND],
      ["ISK_SY", PakeRole.NONE, PakeRole.NONE],
    ]) {
      const [a, b] = [cpaceParty(driver, v, roleA, v.ya, v.ADa), cpaceParty(driver, v, roleB, v.yb, v.ADb)];
      result.Ya = hex(a.operation.output(KEY_SHARE));
      for (const [{ operation }, AD, Y] of [
        [a, v.ADb, v.Yb],
        [b, v.ADa, v.Ya],
      ]) {
        operation.input(ASSOCIATED_DATA, bytes(AD));
        operation.input(KEY_SHARE, bytes(Y));
      }
      result.Yb = hex(b.operation.output(KEY_SHARE));
      result[name] = agreed(a.shared(), b.shared());
    }
    return result;
  },
  scalar_mult_vfy(driver, v) {
    try {
      cpaceParty(driver, v, PakeRole.SECOND, v.s, "").operation.input(KEY_SHARE, bytes(v.X));
    } catch (error) {
      return { must_abort: error.code === "INVALID_ARGUMENT" || String(error) };
    }
    const product = new Uint8Array(v.X.length / 2);
    const job = driver.primitives[lower(v.group)].multiply(product, bytes(v.s), bytes(v.X));
    while (!job.step());
    return {
      must_abort: false,
      result: hex(product.length > 32 ? product.subarray(1, (product.length + 1) / 2) : product),
    };
  },
  string_function: (_, v) => ({ result: hex(concat(...STRING_FUNCTIONS[v.function](v.args.map(bytes)))) }),
};

export function cpaceVectors(driver, cases) {
  return cases.map((v) => CPACE_KINDS[v.kind](driver, v));
}

/** `draws` are each side's keys and nonces, in the order that it draws them. */
export function jpakeVectors(driver, cases) {
  return cases.map((v) => {
    const side = (user, peer) =>
      party(driver, jpake({ confirmed: false }), KeyType.PASSWORD, v.password, v.draws[user], {
        User: hex(encodeText(user)),
        Peer: hex(encodeText(peer)),
      });
    const [client, server] = [side("client", "server"), side("server", "client")];
    const give = ({ operation }, round) => hex(outputThreadRound(operation, round).finish());
    const take = ({ operation }, round, text) => inputThreadRound(operation, round, bytes(text)).finish();
    const result = { client_round_one: give(client, "one") };
    take(server, "one", v.client_round_one);
    result.server_round_one = give(server, "one");
    result.server_round_two = give(server, "server two");
    take(client, "one", v.server_round_one);
    take(client, "server two", v.server_round_two);
    result.client_round_two = give(client, "client two");
    take(server, "client two", v.client_round_two);
    return { ...result, shared_point: agreed(client.shared(), server.shared()) };
  });
}

/** For each run: our message, what we encrypt, and what we decrypt once the peer's `sealed` is known. */
export function adbRuns(driver, runs) {
  return runs.map(({ role, password, draw, peerMessage, text, sealed = [] }) => {
    const pairing = AdbPairing[role]({ drivers: [driver], random: scripted(bytes(draw)) }, bytes(password));
    try {
      const message = hex(pairing.message());
      pairing.initCipher(bytes(peerMessage));
      return {
        message,
        sealed: [0, 1].map(() => hex(pairing.encrypt(bytes(text)))),
        opened: sealed.map((each) => hex(pairing.decrypt(bytes(each)))),
      };
    } finally {
      pairing.destroy();
    }
  });
}
