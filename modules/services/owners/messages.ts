// The endpoints for owners, and their limits. docs/wire-protocol.md has each message's members.

export const OwnerEndpoint = Object.freeze({
  OFFER: "pake.owner.offer",
  ADD: "pake.owner.add",
  LIST: "pake.owner.list",
  REVOKE: "pake.owner.revoke",
  INVITE: "pake.owner.invite",
  RENAME: "pake.owner.rename",
  RESET: "pake.reset",
  IDENTIFY: "pake.identify",
});

export const MAX_OWNERS = 8;
export const MAX_OWNER_NAME_SIZE = 32;
export const DEVICE_ID_SIZE = 8;
export const MAX_INVITATION_SECONDS = 86_400;
