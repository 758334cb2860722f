/** A router's interface names, by each way in which a port can name one. */
export type Interfaces = ReadonlyMap<string, string>;

interface Listed {
  ifindex: number;
  ifname: string;
  addr_info: { family: string; local: string; prefixlen: number }[];
}

export const LIST_INTERFACES = 'ip -json address';

const dotted = (number: number): string => [24, 16, 8, 0].map((shift) => (number >>> shift) & 255).join('.');

function subnetOf(address: string, length: number): string {
  const number = address.split('.').reduce((sum, byte) => sum * 256 + Number(byte), 0);
  return `${dotted(number - (number % 2 ** (32 - length)))}/${length}`;
}

/** IS-IS names a port by its subnet or address, OSPF by its address or index, and an operator by its name. */
export function parseInterfaces(listing: string): Interfaces {
  // Linux allows quotes and semicolons in a name. Such an interface is left out, so that it cannot break a script.
  const usable = (JSON.parse(listing) as Listed[]).filter(({ ifname }) => /^[\w.-]+$/.test(ifname));
  return new Map(
    usable.flatMap(({ ifindex, ifname, addr_info }) => {
      const addresses = addr_info
        .filter(({ family }) => family === 'inet')
        .flatMap(({ local, prefixlen }) => [local, subnetOf(local, prefixlen)]);
      return [ifname, dotted(ifindex), ...addresses].map((port) => [port, ifname] as const);
    }),
  );
}
