// A transfer keeps several numbered pieces under way to one endpoint, which takes them in order.
//
//   Terms     {1: the first piece's number, 2: the window}
//   Piece     its number, and up to 1,024 bytes. Without any it only asks for a receipt. A leading piece
//             gets none if it is taken at once
//   Receipt   the number of the first piece that the endpoint has not taken, a byte with a bit for each piece from
//             there on that the device holds, and a refusal if the endpoint has failed

export const enum Size {
  Number = 4,
  Receipt = Number + 1,
}

/** A receipt has so many bits. */
export const MAX_WINDOW = 8;
