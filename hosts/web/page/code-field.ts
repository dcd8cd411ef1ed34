// Where the code is entered: digits, grouped as they are typed, or a code that came whole from a QR code or a link.
import { encodeManualCode } from "../../../modules/codes.js";
import { plainText } from "../../../modules/codes/text.js";
import { isCode, readCodes } from "../checks.js";
import { element, setShown, setText } from "./dom.js";
import { say } from "./language.js";

/** What an invitation's link has in its fragment, before the code. */
export const INVITATION = "invitation=";

const GROUPS = /^(\d{1,4})(\d{0,3})(\d{0,4})(\d{0,5})(\d*)$/;
const PASSCODE_DIGITS = 8;
const MANUAL_DIGITS = 11;

const digitsIn = (text: string): string => plainText(text).replace(/\D/g, "");
const isDigits = (text: string): boolean => /^[\d .,-]*$/.test(plainText(text));

function grouped(digits: string): string {
  return GROUPS.exec(digits)?.slice(1).filter(Boolean).join("-") ?? "";
}

export class CodeField {
  readonly #input = element("code");
  /** Text that an owner would not recognise, so the label's digits are shown for it. */
  #held: string | undefined;
  #wasTyped = false;

  constructor(onEdit: () => void) {
    this.#input.oninput = (event) => {
      if (!(event as InputEvent).isComposing) this.#tidy(event as InputEvent);
      onEdit();
    };
    this.#input.addEventListener("compositionend", () => this.#tidy({ inputType: "insertText", data: "0" }));
    element("change-code").onclick = () => {
      this.set("");
      onEdit();
      this.focus();
    };
    this.#draw();
  }

  get value(): string {
    return this.#held ?? this.#input.value;
  }

  /** Whether it came from the link or the QR code of an invitation. */
  get isInvitation(): boolean {
    return this.#held?.includes(`#${INVITATION}`) ?? false;
  }

  get digits(): string {
    return isDigits(this.value) ? digitsIn(this.value) : "";
  }

  /** Whether it may be the start of a label's code. Tried as a passcode, that would cost one of the device's attempts. */
  get isUnfinished(): boolean {
    const { length } = this.digits;
    return length > 0 && length <= PASSCODE_DIGITS && (this.#wasTyped || length < PASSCODE_DIGITS - 1);
  }

  /** Puts the keyboard where Enter goes on. */
  focus(): void {
    (this.#held === undefined ? this.#input : element("go")).focus();
  }

  set(text: string): void {
    this.#held = isCode(text) ? text : undefined;
    this.#input.value = this.#held === undefined && isDigits(text) ? text : "";
    this.#wasTyped = false;
    this.#draw();
  }

  #tidy({ inputType = "", data }: Partial<Pick<InputEvent, "inputType" | "data">>): void {
    const input = this.#input;
    const { value } = input;
    this.#wasTyped = inputType.startsWith("delete") || (inputType === "insertText" && data?.length === 1);
    if (!isDigits(value)) {
      if (this.#wasTyped || !isCode(value)) return this.#draw();
      this.set(value);
      return this.focus();
    }
    const digits = digitsIn(value);
    // A pasted passcode stays as it is: grouped, it would look like half of a label's code.
    if (this.#wasTyped || digits.length > PASSCODE_DIGITS) {
      const before = grouped(digitsIn(value.slice(0, input.selectionStart ?? value.length))).length;
      input.value = grouped(digits);
      const caret = before + Number(inputType === "deleteContentForward" && input.value[before] === "-");
      input.setSelectionRange(caret, caret);
    }
    this.#draw();
  }

  #draw(): void {
    const held = this.#held;
    setShown("typing", held === undefined);
    setShown("held", held !== undefined);
    setShown("code-good", isCode(this.value));
    this.#input.classList.toggle("long", this.digits.length > MANUAL_DIGITS + 3);
    setText("held-code", held === undefined ? "" : describe(held));
  }
}

function describe(code: string): string {
  const codes = readCodes(code);
  const [{ passcode, shortDiscriminator = 0 }] = codes;
  if (codes.length > 1) return say("code.several", { count: codes.length });
  return grouped(isDigits(code) ? digitsIn(code) : encodeManualCode({ passcode, shortDiscriminator }));
}
