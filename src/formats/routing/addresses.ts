/** IPv4 addresses and their subnets, as text. */

const IPV4 = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})$/;
const SHORTEST_PREFIX = 8;

const toNumber = (address: string): number | undefined =>
  IPV4.exec(address)
    ?.slice(1)
    .reduce((sum, byte) => 256 * sum + Number(byte), 0);
const toText = (address: number): string => [24, 16, 8, 0].map((shift) => (address >>> shift) & 255).join('.');

/** `10.0.1.2` and 30 give `10.0.1.0/30`. */
export function subnetOf(address: string, length: number): string | undefined {
  const number = toNumber(address);
  return number === undefined ? undefined : `${toText(number - (number % 2 ** (32 - length)))}/${length}`;
}

/** `255.255.255.252` gives 30. */
export const lengthOfMask = (mask: string): number => Math.clz32(~(toNumber(mask) ?? 0));

/** The smallest of the subnets that holds the address and a neighbour's too. */
export function findSubnet(address: string, subnets: { has(subnet: string): boolean }): string | undefined {
  for (let length = 31; length >= SHORTEST_PREFIX; length--) {
    const subnet = subnetOf(address, length);
    if (subnet === undefined || subnets.has(subnet)) return subnet;
  }
  return undefined;
}

/** A /30 or a /31 has only two addresses for interfaces. */
export function otherAddress(address: string, subnet = ''): string | undefined {
  const flipped = subnet.endsWith('/31') ? 1 : subnet.endsWith('/30') ? 3 : undefined;
  return flipped && toText((toNumber(address) ?? 0) ^ flipped);
}
