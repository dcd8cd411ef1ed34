/**
 * A request is `{1: iterations, 2: salt, 3: verifier, 4: SRP record}`, and its answer `{1: discriminator}`. A
 * commissioner that could make an SRP record first sends `true` in its place. A device that wants one then changes
 * nothing, and answers `{2: true}`.
 */
export const REKEY = "pake.rekey";
