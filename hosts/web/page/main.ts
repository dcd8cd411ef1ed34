// The commissioner page: which screen is shown, and what its buttons do.
import { MAX_OWNERS } from "../../../modules/services/owners/messages.js";
import { webBluetooth } from "../bluetooth.js";
import { scanCode } from "../camera.js";
import { readCodes, tooFewDigits } from "../checks.js";
import { SetupFlow } from "../flow.js";
import { problemOf, Trouble } from "../problems.js";
import type { Problem, SetupState } from "../state.js";
import { CodeField, INVITATION } from "./code-field.js";
import { drawDevices } from "./devices.js";
import { type Buttons, drawDock, drawProgress } from "./dock.js";
import { all, element, linkWith, setShown } from "./dom.js";
import { copyLink, drawElsewhere } from "./elsewhere.js";
import { StepHistory } from "./history.js";
import { drawInvitation } from "./invitation.js";
import { language, say, translateDocument, write } from "./language.js";
import { NetworkForm } from "./network-form.js";
import options from "./options.js";
import { othersIn, OwnerLists } from "./owners.js";
import { type Button, dialog } from "./question.js";
import { askToErase, askToUpdate, drawSettings } from "./settings.js";
import { drawDone, drawLeaving, drawLeft, drawShared } from "./summary.js";

/** Set when the page is bundled. */
declare const SIMULATED: boolean;
declare const ESPRESSIF: boolean;
declare const NEXT: string | null;
declare const UPDATES: string[];

type Screen =
  Exclude<SetupState["step"], "start"> | "devices" | "code" | "camera" | "working" | "leaving" | "elsewhere";

const STEPS: Partial<Record<Screen, number>> = { code: 1, camera: 1, full: 1, shared: 2, network: 2, done: 3 };

/** What the page knows beyond the flow's state. */
const page: {
  screen?: Screen;
  /** Whether the code is asked for although there are saved devices. */
  adding?: boolean;
  /** The screen from which the owner set out to leave the device. */
  leavingFrom?: "devices" | "owners";
  lookingAgain?: boolean;
  camera?: AbortController;
  problem?: Problem;
  /** The flow's problem that editing has answered, and the one that has had the focus. */
  dismissed?: Problem;
  focused?: Problem;
  notice?: string;
} = {};

translateDocument();
const findDevice = SIMULATED ? (await import("./bridge.js")).findSimulatedDevice : options.findDevice;
const flow = new SetupFlow({ ...options, findDevice, text: language.table, updates: UPDATES, onChange: draw });
const codeField = new CodeField(dismiss);
const networkForm = new NetworkForm(dismiss);
const ownerLists = new OwnerLists(flow, () => setLeaving("owners"));
const stepHistory = new StepHistory(goBack);

function dismiss(): void {
  page.dismissed = flow.state.problem;
  report(undefined);
}

function report(problem: Problem | undefined): void {
  page.problem = problem;
  draw();
}

function currentScreen(): Screen {
  const { step, working, devices } = flow.state;
  if (!findDevice && !webBluetooth()) return "elsewhere";
  if (page.camera) return "camera";
  if (working && !page.lookingAgain) return "working";
  if (step === "owners" && page.leavingFrom) return "leaving";
  if (step !== "start") return step;
  return devices.length && !page.adding ? "devices" : "code";
}

/** How many times Back goes back a step, before it leaves the page. */
function depthOf(screen: Screen): number {
  const { devices, cameFrom } = flow.state;
  if (screen === "elsewhere") return 0;
  const isFirst = screen === "devices" || screen === "code";
  const code = page.adding && devices.length > 0 && screen !== "done";
  const inner = screen === "done" ? false : cameFrom || (screen === "leaving" && page.leavingFrom === "owners");
  return [code, !isFirst, inner, dialog.open].filter(Boolean).length;
}

function buttonsOf(screen: Screen): Buttons {
  const { state } = flow;
  const back: Button = ["button.back", () => (page.adding ? flow.back() : startOver())];
  const home: Button = [state.devices.length ? "devices.title" : "done.another", startOver];
  const leave: Button = ["leave.leave", () => flow.leave()];
  const erase: Button = ["leave.erase", () => askToErase(flow)];
  const update: Button | undefined = state.update && ["update.offer", () => askToUpdate(flow)];
  const isLast = !othersIn(state).length;
  const buttons: Record<Screen, Buttons> = {
    devices: { go: ["devices.add", askForCode] },
    code: {
      go: ["code.connect", connect],
      back: state.devices.length ? ["button.back", startOver] : undefined,
      alternative:
        page.problem?.code === "UNFINISHED" ? ["code.asPasscode", () => connect(codeField.digits)] : undefined,
    },
    camera: { back: ["camera.type", stopCamera] },
    working: { back: ["button.cancel", () => flow.reset()] },
    full: {
      go: ["full.replace", () => ownerLists.makeRoom()],
      back,
      alternative: codeField.isInvitation ? undefined : ["full.skip", () => flow.proceed()],
    },
    shared: {
      go: ["shared.continue", () => flow.proceed()],
      back,
      alternative: otherWayFromShared(),
    },
    network: { go: ["network.join", join], back },
    owners: { go: ["settings.invite", invite], back: ["button.done", startOver], alternative: update },
    leaving: {
      // The last owner to leave is most likely parting with the device.
      go: isLast ? erase : leave,
      alternative: isLast ? leave : erase,
      back: ["button.back", page.leavingFrom === "owners" ? () => setLeaving(undefined) : startOver],
    },
    left: { go: ["button.done", startOver] },
    invited: { go: ["button.done", startOver] },
    lost: { go: ["lost.again", () => flow.reconnect()], back: ["lost.startOver", startOver] },
    done: { back: home, alternative: update },
    elsewhere: { go: ["elsewhere.copy", copy] },
  };
  return buttons[screen];
}

/** An invitation's digits look like a label's, and a guest need not know the password of a network that is down. */
function otherWayFromShared(): Button | undefined {
  const { network } = flow.state;
  if (network?.address) return ["button.changeNetwork", () => flow.lookAgain()];
  if (!network || !othersIn(flow.state).length) return undefined;
  return ["shared.keepNetwork", () => flow.proceed({ keepNetwork: true })];
}

function goBack(): void {
  const screen = currentScreen();
  if (dialog.open) dialog.close();
  else (buttonsOf(screen).back?.[1] ?? startOver)();
}

function draw(): void {
  const { state } = flow;
  const screen = currentScreen();
  const arrived = screen !== page.screen;
  if (screen === "working" || screen === "lost") page.problem = undefined;
  page.screen = document.body.dataset.screen = screen;
  for (const each of all("[data-on]")) setShown(each, each.dataset.on === screen);
  drawScreen(screen);
  const isJoining = state.step === "network";
  drawProgress(
    screen === "working" && page.adding ? 1 + Number(isJoining) : (STEPS[screen] ?? 0),
    state.working,
    isJoining,
  );

  const problem = problemOn(screen);
  const unsupported = screen === "network" ? networkForm.chosen?.unsupported : undefined;
  const notice = page.lookingAgain ? state.working : (page.notice ?? state.notice);
  setShown("next", NEXT && screen === "done");
  // There, the main buttons are the devices' own.
  element("go").className = screen === "devices" ? "quiet" : "primary";
  drawDock({
    buttons: buttonsOf(screen),
    isBlocked: !!(state.working ?? unsupported),
    message: problem?.message ?? unsupported,
    field: problem?.field,
    notice: screen === "working" ? undefined : notice,
  });

  if (arrived) arriveAt(screen);
  stepHistory.follow(depthOf(screen));
  if (screen === "network") networkForm.reveal();
  if (problem && problem !== page.focused) {
    page.focused = problem;
    if (problem.field) element(problem.field).focus();
    element("alert").scrollIntoView({ block: "nearest" });
  }
}

function drawScreen(screen: Screen): void {
  const { state } = flow;
  if (state.step === "start" || screen === "done") networkForm.clear();
  else networkForm.draw(state);
  ownerLists.draw();
  void drawInvitation(state.invitation);
  if (screen === "devices") drawDevices(state, { open, forget: (id) => flow.forget(id) });
  if (screen === "code") drawCode();
  if (screen === "shared") drawShared(state);
  if (screen === "owners") drawSettings(flow);
  if (screen === "leaving") drawLeaving(state);
  if (screen === "left") drawLeft(state);
  if (screen === "elsewhere") drawElsewhere(codeField.value, ESPRESSIF);
  if (screen === "done") {
    drawDone(state);
    codeField.set("");
  }
}

function drawCode(): void {
  const { isInvitation } = codeField;
  write("code-title", isInvitation ? "code.invitedTitle" : "page.title");
  write("held-lead", isInvitation ? "code.invitedLead" : "code.heldLead");
  setShown("remember-row", !isInvitation);
  setShown("names", isInvitation || element("remember").checked);
}

function problemOn(screen: Screen): Problem | undefined {
  const { problem } = flow.state;
  // The one screen says so itself, and the other has nothing to correct.
  if ((screen === "lost" && problem?.code === "CLOSED") || screen === "elsewhere") return undefined;
  return page.problem ?? (problem === page.dismissed ? undefined : problem);
}

function arriveAt(screen: Screen): void {
  scrollTo(0, 0);
  dialog.close();
  // On a touch screen the keypad would cover the button that scans.
  if (screen === "code" && !matchMedia("(pointer: coarse)").matches) codeField.focus();
  else document.querySelector<HTMLElement>(`section[data-on="${screen}"] h1`)?.focus();
}

function askForCode(): void {
  page.adding = true;
  dismiss();
}

function startOver(): void {
  page.adding = false;
  page.problem = page.leavingFrom = undefined;
  element("nickname").value = "";
  flow.reset();
}

function setLeaving(from: typeof page.leavingFrom): void {
  page.leavingFrom = from;
  dismiss();
}

function open(id: string, to: "network" | "owners" | "leaving"): Promise<void> {
  page.leavingFrom = to === "leaving" ? "devices" : undefined;
  return flow.open(id, to === "leaving" ? "owners" : to);
}

async function connect(code?: string): Promise<void> {
  if (code === undefined && codeField.isUnfinished)
    return report({ code: "UNFINISHED", message: tooFewDigits(codeField.digits.length, say), field: "code" });
  page.adding = true;
  page.problem = undefined;
  const invited = codeField.isInvitation;
  const remember = invited || element("remember").checked ? element("nickname").value.trim() : undefined;
  await flow.connect(code ?? codeField.value, {
    remember,
    ownerName: element("ownerName").value,
    invited,
    stopForOwners: true,
  });
  const { problem } = flow.state;
  if (invited && (problem?.code === "WRONG_CODE" || problem?.code === "WINDOW_CLOSED"))
    report({ code: problem.code, message: say("code.spentInvitation") });
}

/** A guest would spend the invitation, and find no room. */
async function invite(): Promise<void> {
  if ((flow.state.owners?.length ?? 0) >= MAX_OWNERS)
    return report({ code: "FULL", message: say("full.cannotInvite") });
  await flow.invite();
}

async function join(): Promise<void> {
  const { chosen, password, isSecured } = networkForm;
  const name = element("name").value;
  if (!chosen && name && isSecured && !password)
    return report({ code: "BAD_PASSWORD", message: say("wifi.noPasswordOrTick"), field: "password" });
  page.problem = undefined;
  await flow.join(chosen ?? name, password);
}

async function lookAgain(): Promise<void> {
  if (flow.state.working) return;
  page.problem = undefined;
  page.lookingAgain = true;
  await flow.lookAgain();
  page.lookingAgain = false;
  draw();
}

async function copy(): Promise<void> {
  page.notice = await copyLink(codeField.value);
  draw();
}

async function startCamera(): Promise<void> {
  const camera = (page.camera = new AbortController());
  const onOther = (): void => {
    if (!page.problem) report({ code: "BAD_CODE", message: say("camera.other") });
  };
  dismiss();
  let problem: Problem | undefined;
  try {
    const code = await scanCode(element<HTMLVideoElement>("camera"), { signal: camera.signal, onOther });
    if (code) codeField.set(code);
  } catch (cause) {
    const blocked = (cause as Error).name === "NotAllowedError";
    problem = { code: "NO_CAMERA", message: say(blocked ? "camera.blocked" : "camera.failed"), cause };
    if (cause instanceof Trouble) problem = problemOf(cause, say);
  }
  if (page.camera !== camera) return;
  page.camera = undefined;
  report(problem);
}

function stopCamera(): void {
  if (!page.camera) return;
  page.camera.abort();
  page.camera = undefined;
  report(undefined);
}

/** The fragment never reaches a server, and is taken out of the address bar. */
function takeFragment(): void {
  if (location.hash.length < 2) return;
  const given = new URLSearchParams(`code=${location.hash.slice(1).replace(/^code=/, "")}`).get("code") ?? "";
  const text = given.startsWith(INVITATION) ? linkWith(given) : given;
  history.replaceState(null, "", location.pathname + location.search);
  page.adding = true;
  page.problem = undefined;
  try {
    readCodes(text);
  } catch (error) {
    page.problem = { ...problemOf(error), message: say("code.badLink") };
  }
  codeField.set(page.problem ? "" : text);
  // On loading, the flow's first change draws the page.
  if (!page.screen) return;
  page.camera?.abort();
  page.camera = undefined;
  flow.reset();
  arriveAt(currentScreen());
}

element("form").onsubmit = (event) => {
  event.preventDefault();
  if (!flow.state.working) buttonsOf(currentScreen()).go?.[1]();
};
for (const type of ["open", "close"]) dialog.addEventListener(type, () => stepHistory.follow(depthOf(currentScreen())));
addEventListener("keydown", ({ key }) => {
  if (key === "Escape") stopCamera();
});
if (NEXT) element<HTMLAnchorElement>("next").href = NEXT;
element("refresh").onclick = lookAgain;
element("scan").onclick = startCamera;
element("remember").onchange = () => {
  draw();
  element("names").scrollIntoView({ block: "nearest" });
};
setShown("scan", navigator.mediaDevices);
setShown("simulated", SIMULATED);
document.addEventListener("visibilitychange", () => {
  if (document.hidden) stopCamera();
});
addEventListener("hashchange", takeFragment);
takeFragment();
