// The tests run against real programs. This installs the missing ones through apt, or else names them.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const PACKAGE_OF = {
  'redis-server': 'redis-server',
  chromium: 'chromium',
  nginx: 'nginx',
  'docker-compose': 'docker-compose',
  curl: 'curl',
  git: 'git',
  openssl: 'openssl',
  prlimit: 'util-linux',
  unshare: 'util-linux',
};

const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
const has = (program) => folders.some((folder) => existsSync(join(folder, program)));
const succeeds = (command, args, stdio) => spawnSync(command, args, { stdio }).status === 0;

function isPresent(program) {
  if (program === 'chromium' && process.env.CHROMIUM_PATH) return true;
  return has(program) || (program === 'docker-compose' && succeeds('docker', ['compose', 'version'], 'ignore'));
}

const missing = Object.entries(PACKAGE_OF).flatMap(([program, name]) => (isPresent(program) ? [] : [name]));
if (missing.length > 0) {
  const asRoot = process.getuid?.() === 0 ? [] : ['sudo'];
  const apt = (...args) => {
    const [command, ...rest] = [...asRoot, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...args];
    return succeeds(command, rest, 'inherit');
  };
  const install = () => {
    console.error(`The tests need ${missing.join(', ')}. Installing with apt-get.`);
    apt('update');
    return apt('install', '--yes', '--no-install-recommends', ...missing);
  };
  if (!(has('apt-get') && install())) {
    console.error(`Install these, put them on the PATH, and run the tests again: ${missing.join(', ')}.`);
    process.exit(1);
  }
}
