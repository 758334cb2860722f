// Builds dist/: the compiled source, the Lua scripts beside it, the workers' program and the dashboard.
import { execFileSync } from 'node:child_process';
import { appendFileSync, chmodSync, cpSync, readFileSync } from 'node:fs';
import { build } from 'vite';

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], { stdio: 'inherit' });
cpSync('src/store/redis/lua', 'dist/store/redis/lua', { recursive: true });
chmodSync('dist/cli/main.js', 0o755);

// A repair may have to wait for a worker to start. From one file, that takes a third of the time that 450 modules take.
await build({
  configFile: false,
  logLevel: 'warn',
  ssr: { noExternal: true },
  build: {
    ssr: 'dist/sessions/workers/main.js',
    outDir: 'dist/sessions/workers',
    emptyOutDir: false,
    target: 'node20',
    license: { fileName: 'licenses.txt' },
  },
});

await build({
  configFile: false,
  root: 'src/dashboard',
  // Relative addresses work under whatever path a proxy puts before the service.
  base: './',
  logLevel: 'warn',
  build: {
    outDir: '../../dist/dashboard',
    emptyOutDir: true,
    // The page's content security policy allows no data: address.
    assetsInlineLimit: 0,
    license: { fileName: 'licenses.txt' },
  },
});
// Vite's list of licences leaves out what only a worker imports.
for (const name of ['d3-force', 'd3-quadtree']) {
  appendFileSync('dist/dashboard/licenses.txt', `\n## ${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`)}`);
}
