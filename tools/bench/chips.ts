// The figures of an emulated chip, and the profile behind one of them.
import { buildFirmware, type ChipName } from "../build/firmware.js";
import { C_LIBRARY_KEYS, measureCLibrary } from "./c-library.js";
import { measureMemory, MEMORY_KEYS } from "./memory.js";
import { countPrimitives, type Figures, PRIMITIVE_KEYS } from "./primitives.js";
import { Profile } from "./profile.js";
import { PROGRAM, Rig } from "./rig.js";
import { DEFAULT_SCENES, type Scene, type Span } from "./scenes.js";
import { SRP_SCENE } from "./srp.js";
import { measureWaiting, WAITING_KEYS } from "./waiting.js";

const SCENES = [...DEFAULT_SCENES, SRP_SCENE];
const LONGEST = "longestSlice";
export const SCENE_KEYS = [...SCENES.flatMap(({ keys }) => keys), LONGEST];
export const KEYS = [...WAITING_KEYS, ...PRIMITIVE_KEYS, ...SCENE_KEYS, ...MEMORY_KEYS, ...C_LIBRARY_KEYS];

export interface Choices {
  /** The names of the scenes to play. Left out, all that bear on the keys. */
  scene?: string[];
  /** Whether to give the longest turn of each activity too. */
  slices?: boolean;
  /** The function to which a profile keeps. */
  within?: string;
}

interface Finding {
  figure: number;
  scene: Scene;
  span: Span;
}

/** The costliest span for each key. The longest turn of each activity is there too, as `slice.ACTIVITY`. */
async function playScenes(chip: ChipName, keys: string[], names?: string[]): Promise<Map<string, Finding>> {
  const findings = new Map<string, Finding>();
  const wantsSlices = keys.some((key) => key === LONGEST || key.startsWith("slice."));
  const unknown = names?.find((name) => !SCENES.some((scene) => scene.name === name));
  if (unknown) throw new Error(`there is no scene ${unknown}: there are ${SCENES.map(({ name }) => name).join(", ")}`);
  for (const scene of SCENES) {
    if (!(
      names?.includes(scene.name) ??
      ((wantsSlices && !scene.program) || scene.keys.some((key) => keys.includes(key)))
    ))
      continue;
    const { elf } = await buildFirmware(chip, scene.program ?? PROGRAM);
    await Rig.run(chip, elf, scene, async (rig) => {
      function consider(key: string, span: Span): void {
        const [from, to, units = 1] = span;
        const figure = Math.round(rig.turns.slice(from, to).reduce((sum, turn) => sum + turn.instructions, 0) / units);
        if (figure > (findings.get(key)?.figure ?? 0)) findings.set(key, { figure, scene, span });
      }
      for (const [key, spans] of Object.entries(await scene.play(rig))) for (const span of spans) consider(key, span);
      const end = await rig.settle();
      for (let turn = 1; turn < end; turn++) {
        consider(`slice.${scene.program ? scene.name : rig.turns[turn].activity}`, [turn, turn + 1]);
        if (!scene.program) consider(LONGEST, [turn, turn + 1]);
      }
    });
  }
  return findings;
}

export async function countChip(chip: ChipName, keys: string[], choices: Choices = {}): Promise<Figures> {
  const wants = (some: string[]): boolean => some.some((key) => keys.includes(key));
  const figures: Figures = wants(PRIMITIVE_KEYS) ? await countPrimitives(chip, keys) : {};
  for (const [key, { figure }] of await playScenes(chip, keys, choices.scene)) figures[key] = figure;
  if (wants(WAITING_KEYS)) Object.assign(figures, await measureWaiting(chip, keys));
  if (chip === "cortex-m4" && wants(MEMORY_KEYS)) Object.assign(figures, await measureMemory());
  if (wants(C_LIBRARY_KEYS)) Object.assign(figures, await measureCLibrary(chip));
  const slices = choices.slices ? Object.keys(figures).filter((key) => key.startsWith("slice.")) : [];
  return Object.fromEntries([...keys, ...slices].filter((key) => key in figures).map((key) => [key, figures[key]]));
}

/** Counts first, and then samples the same turns in a firmware that has the profiler. */
export async function profileKey(chip: ChipName, key: string, { within, scene: names }: Choices): Promise<string> {
  const profile = new Profile(chip);
  if (PRIMITIVE_KEYS.includes(key)) {
    const figures = await countPrimitives(chip, [key]);
    await countPrimitives(chip, [key], profile);
    return profile.report(key, figures[key], within);
  }
  const finding = (await playScenes(chip, [key], names)).get(key);
  if (!finding) throw new Error(`${key} is no count of instructions, so it has no profile`);
  const { figure, scene, span } = finding;
  await Rig.run(chip, (await profile.build(scene.program ?? PROGRAM, span, figure)).elf, scene, async (rig) => {
    await scene.play(rig);
    await rig.settle();
    profile.samples = rig.turns.slice(span[0], span[1]).flatMap((turn) => turn.samples);
  });
  return profile.report(key, figure, within);
}
