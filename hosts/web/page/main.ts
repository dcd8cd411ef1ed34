// The commissioner page: which screen is shown, and what its two buttons do.
import { webBluetooth } from "../bluetooth.js";
import { scanCode } from "../camera.js";
import { readCodes, tooFewDigits } from "../checks.js";
import { SetupFlow } from "../flow.js";
import type { Problem } from "../state.js";
import { problemOf } from "../words.js";
import { findSimulatedDevice } from "./bridge.js";
import { CodeField } from "./code-field.js";
import { element, onBackGesture, setShown, setText } from "./dom.js";
import { copyLink, drawElsewhere } from "./elsewhere.js";
import { drawInvitation } from "./invitation.js";
import { NetworkForm } from "./network-form.js";
import options from "./options.js";
import { drawOwnerLists } from "./owner-lists.js";

/** Set when the page is bundled. */
declare const SIMULATED: boolean;
declare const ESPRESSIF: boolean;

type Screen =
  "devices" | "code" | "camera" | "working" | "network" | "owners" | "invited" | "lost" | "done" | "elsewhere";
type Button = readonly [label: string, action: () => unknown];

const STEPS: Partial<Record<Screen, number>> = { code: 1, camera: 1, network: 2, done: 3 };

/** What the page knows beyond the flow's state. */
const page: {
  screen?: Screen;
  /** Whether the code is asked for although there are saved devices. */
  adding?: boolean;
  lookingAgain?: boolean;
  camera?: AbortController;
  problem?: Problem;
  /** The flow's problem that editing has answered, and the one that has had the focus. */
  dismissed?: Problem;
  focused?: Problem;
  notice?: string;
} = {};

const findDevice = SIMULATED ? findSimulatedDevice : options.findDevice;
const flow = new SetupFlow({ ...options, findDevice, onChange: draw });
const codeField = new CodeField(dismiss);
const networkForm = new NetworkForm(dismiss);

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
  if (step !== "start") return step;
  return devices.length && !page.adding ? "devices" : "code";
}

function buttonsOf(screen: Screen): { go?: Button; back?: Button } {
  const cancel: Button = ["Cancel", () => flow.reset()];
  const buttons: Record<Screen, { go?: Button; back?: Button }> = {
    devices: { go: ["Set up with a code", askForCode] },
    code: { go: ["Connect", connect], back: flow.state.devices.length ? ["Back", startOver] : undefined },
    camera: { back: ["Type the code instead", stopCamera] },
    working: { back: cancel },
    network: { go: ["Join", join], back: ["Cancel", startOver] },
    owners: { go: ["Invite someone", () => flow.invite()], back: ["Done", startOver] },
    invited: { go: ["Done", startOver] },
    lost: { go: ["Connect again", () => flow.reconnect()], back: ["Start over", startOver] },
    done: { back: [flow.state.devices.length ? "Your devices" : "Set up another", startOver] },
    elsewhere: { go: ["Copy the link", copy] },
  };
  return buttons[screen];
}

function draw(): void {
  const { state } = flow;
  const screen = currentScreen();
  const arrived = screen !== page.screen;
  page.screen = document.body.dataset.screen = screen;
  for (const each of Array.from(document.querySelectorAll<HTMLElement>("[data-on]")))
    setShown(each, each.dataset.on === screen);
  if (state.step === "start") networkForm.clear();
  if (screen === "done") drawDone();
  if (screen === "elsewhere") drawElsewhere(codeField.value, ESPRESSIF);
  networkForm.draw(state);
  drawOwnerLists(flow);
  drawProgress(screen);
  drawInvitation(state.invitation);
  setShown("nickname-row", element("remember").checked);
  const problem = drawDock(screen);

  if (arrived) arriveAt(screen);
  if (screen === "network") networkForm.reveal();
  if (problem && problem !== page.focused) {
    page.focused = problem;
    if (problem.field) element(problem.field).focus();
    element("alert").scrollIntoView({ block: "nearest" });
  }
}

function arriveAt(screen: Screen): void {
  scrollTo(0, 0);
  element<HTMLDialogElement>("question").close();
  // On the other screens, going back would throw away what was typed.
  onBackGesture(["camera", "code", "owners"].includes(screen) ? buttonsOf(screen).back?.[1] : undefined);
  // On a touch screen the keypad would cover the button that scans.
  if (screen === "code" && !matchMedia("(pointer: coarse)").matches) codeField.focus();
  else document.querySelector<HTMLElement>(`section[data-on="${screen}"] h1`)?.focus();
}

function drawProgress(screen: Screen): void {
  const { step, working } = flow.state;
  const joining = step === "network";
  setText("working", working);
  setText("status", working);
  setText("working-hint", joining ? "This can take half a minute." : "Keep it close, and leave this page open.");
  element("working-icon").setAttribute("href", joining ? "#i-wifi" : "#i-bluetooth");
  element("refresh").classList.toggle("turning", !!working);
  const reached = screen === "working" && step !== "owners" ? 1 + Number(joining) : (STEPS[screen] ?? 0);
  setShown("steps", reached);
  element("steps").setAttribute("aria-label", `Step ${reached} of 3`);
  Array.from(element("steps").children).forEach((bar, i) => bar.classList.toggle("reached", i < reached));
}

function drawDock(screen: Screen): Problem | undefined {
  const { state } = flow;
  const buttons = buttonsOf(screen);
  for (const id of ["go", "back"] as const) {
    setShown(id, buttons[id]);
    setText(id, buttons[id]?.[0]);
  }
  const unsupported = screen === "network" ? networkForm.chosen?.unsupported : undefined;
  element("go").setAttribute("aria-disabled", String(!!(state.working ?? unsupported)));

  let problem = page.problem ?? (state.problem === page.dismissed ? undefined : state.problem);
  // The one screen says so itself, and the other has nothing to correct.
  if ((screen === "lost" && problem?.code === "CLOSED") || screen === "elsewhere") problem = undefined;
  const message = problem?.message ?? unsupported;
  setText("problem", message);
  element("alert").classList.toggle("shown", !!message);
  setShown("as-passcode", problem?.code === "UNFINISHED");
  for (const field of ["code", "name", "password"]) {
    element(field).setAttribute("aria-invalid", String(problem?.field === field));
    if (problem?.field === field) element(field).setAttribute("aria-describedby", "problem");
    else element(field).removeAttribute("aria-describedby");
  }
  const notice = page.lookingAgain ? state.working : (page.notice ?? state.notice);
  setText("notice", message || screen === "working" ? "" : notice);
  document.documentElement.style.setProperty("--dock", `${element("dock").offsetHeight}px`);
  return problem;
}

function drawDone(): void {
  const { network, remembered } = flow.state;
  const later = remembered ? "Come back to this page to change it." : "You can close this page.";
  setText("done-words", network ? later : "It needs no Wi-Fi. You can close this page.");
  setShown("joined", network);
  setText("joined-name", network?.name);
  networkForm.clear();
  codeField.set("");
}

function askForCode(): void {
  page.adding = true;
  dismiss();
}

function startOver(): void {
  page.adding = false;
  page.problem = undefined;
  element("nickname").value = "";
  flow.reset();
}

async function connect(code?: string): Promise<void> {
  if (code === undefined && codeField.isUnfinished)
    return report({ code: "UNFINISHED", message: tooFewDigits(codeField.digits.length), field: "code" });
  page.adding = true;
  page.problem = undefined;
  const remember = element("remember").checked ? element("nickname").value.trim() : undefined;
  await flow.connect(code ?? codeField.value, { remember });
}

async function join(): Promise<void> {
  const { chosen, password, isSecured } = networkForm;
  const name = element("name").value;
  if (!chosen && name && isSecured && !password)
    return report({ code: "BAD_PASSWORD", message: "Enter the password, or tick “It has none”.", field: "password" });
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
    if (!page.problem) report({ code: "BAD_CODE", message: "That QR code is not a setup code. Look for another one." });
  };
  dismiss();
  let problem: Problem | undefined;
  try {
    const code = await scanCode(element<HTMLVideoElement>("camera"), { signal: camera.signal, onOther });
    if (code) codeField.set(code);
  } catch (cause) {
    const blocked = (cause as Error).name === "NotAllowedError";
    const why = blocked ? "The browser does not let this page use the camera." : "The camera cannot be used.";
    problem = { code: "NO_CAMERA", message: `${why} Type the code instead.`, cause };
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
  const text = new URLSearchParams(`code=${location.hash.slice(1).replace(/^code=/, "")}`).get("code") ?? "";
  history.replaceState(null, "", location.pathname + location.search);
  page.adding = true;
  page.problem = undefined;
  try {
    readCodes(text);
  } catch (error) {
    const message = "The code in that link cannot be read. Enter the one from the label.";
    page.problem = { ...problemOf(error), message };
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
element("back").onclick = () => buttonsOf(currentScreen()).back?.[1]();
element("as-passcode").onclick = () => connect(codeField.digits);
element("refresh").onclick = lookAgain;
element("scan").onclick = startCamera;
element("remember").onchange = () => {
  draw();
  element("nickname-row").scrollIntoView({ block: "nearest" });
};
setShown("scan", navigator.mediaDevices);
setShown("simulated", SIMULATED);
document.addEventListener("visibilitychange", () => {
  if (document.hidden) stopCamera();
});
addEventListener("hashchange", takeFragment);
takeFragment();
