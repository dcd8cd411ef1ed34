// Takes an app's service in the form of Moddable's GATTServer, as far as reads and writes go.
import { PakeError } from "xs-pake/device";
import { type Attribute, AttStatus, MAX_NAME_SIZE, Property } from "./nimble.js";

type Bytes = ArrayBuffer | ArrayBufferView;

interface Characteristic {
  readonly uuid: string;
  readonly properties: number;
  readonly descriptors?: readonly { uuid: string; value?: Bytes }[];
  readonly value?: Bytes;
  onRead?(from: object): Bytes | undefined;
  onWrite?(buffer: ArrayBuffer, from: object): void;
}

const SERVED = Property.Read | Property.WriteWithoutResponse | Property.Write;
const USER_DESCRIPTION = "2901";

function viewOf(bytes?: Bytes): Uint8Array | undefined {
  if (ArrayBuffer.isView(bytes)) return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  return bytes && new Uint8Array(bytes);
}

function attributeOf(given: Characteristic, connection: () => object): Attribute {
  const { uuid, properties, descriptors = [] } = given;
  const name = viewOf(descriptors.find((each) => each.uuid === USER_DESCRIPTION)?.value);
  if (!properties || properties & ~SERVED || descriptors.length > (name ? 1 : 0) || (name?.length ?? 0) > MAX_NAME_SIZE)
    throw new PakeError(
      "NOT_SUPPORTED",
      `the characteristic ${uuid} can have only plain reads and writes, and a description of ${MAX_NAME_SIZE} bytes`,
    );
  return {
    uuid,
    properties,
    name: name && String.fromCharCode(...name),
    onRead: () => viewOf(given.value ?? given.onRead?.(connection())),
    onWrite(bytes) {
      given.onWrite?.(bytes.buffer as ArrayBuffer, connection());
      return AttStatus.Success;
    },
  };
}

/** `connection` gives what the callbacks are told that a read or a write is from. */
export function attributesOf(service: object, connection: () => object): Attribute[] {
  const { uuid, characteristics } = service as { uuid: string; characteristics: readonly Characteristic[] };
  return [{ uuid }, ...characteristics.map((each) => attributeOf(each, connection))];
}
