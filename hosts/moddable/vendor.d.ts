// For this package's own build. A Moddable build has the SDK's typings instead, and since those leave out or misspell
// parts of the API, each adapter states the shape that it relies on.
declare module "timer";
declare module "time";
declare module "flash";
declare module "bleserver";
declare module "mc/config";
declare module "Resource";
declare module "embedded:*";
declare function trace(text: string): void;
interface StringConstructor {
  fromArrayBuffer(buffer: ArrayBuffer): string;
}
