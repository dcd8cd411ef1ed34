// `xs-pake web` writes this module afresh, with a script for each language that the page has.
import type { TextTable } from "../text.js";

/** By their tags. English is there only if the maker has changed it. */
const languages: Record<string, () => Promise<{ default: TextTable }>> = {};
export default languages;
