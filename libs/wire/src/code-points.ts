/** Numbers that the drafts leave unassigned. Ours come from the ranges for private and local use. */
export const DEFAULT_CODE_POINTS = {
  /** The type of resolver information as JSON (draft-reddy-add-resolver-info-00). */
  resinfoJson: 65280,
  /** The type of an authoritative server's information (draft-pp-dnsop-authinfo-00). */
  authinfo: 65281,
  /** EDNS options of draft-homburg-dnsop-codcp. */
  proxyControl: 65001,
  proxyScope: 65002,
  trustAnchor: 65003,
  /** A bit of the DNSKEY flags (draft-pwouters-powerbind-01). */
  delegationOnly: 0x0040,
};

export type CodePoints = Readonly<typeof DEFAULT_CODE_POINTS>;
