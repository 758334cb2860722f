import { useSignal, useSignalEffect } from '@preact/signals';
import type { VNode } from 'preact';
import iconUrl from '../icon.svg';
import { Catalog } from '../model/catalog.js';
import { notice, notify } from '../model/notices.js';
import { route } from '../model/route.js';
import { access, outage, serviceUrl, signOut, token } from '../model/service.js';
import { switchTheme } from '../model/theme.js';
import { dialog } from './dialogs/dialog.js';
import { DropZone } from './drop-zone.js';
import { HealthPage } from './health-page.js';
import { useModel } from './hooks.js';
import { Empty, IconButton, Warnings } from './parts.js';
import { SessionPage } from './session-page.js';
import { Sidebar } from './sidebar.js';
import { SignIn } from './sign-in.js';
import { TopologyPage } from './topology-page.js';

export function App(): VNode {
  if (access.value === 'locked') return <SignIn />;
  if (access.value !== 'unknown') return <Workspace />;
  return <Empty title="Connecting…">{outage.value && <p role="alert">{outage.value} Trying again.</p>}</Empty>;
}

function Workspace(): VNode {
  const catalog = useModel((life) => new Catalog(life));
  const isMenuOpen = useSignal(false);
  useSignalEffect(() => {
    document.title = route.value ? `${route.value.name} · steinerd` : 'steinerd';
    isMenuOpen.value = false;
  });
  const toggleMenu = (): void => {
    isMenuOpen.value = !isMenuOpen.value;
  };
  const page = route.value;
  return (
    <div class={isMenuOpen.value ? 'shell menu-open' : 'shell'}>
      <button type="button" class="skip" onClick={() => document.querySelector('main')?.focus()}>
        Skip the lists
      </button>
      <header class="brand">
        <IconButton icon="menu" label="Sessions and topologies" expanded={isMenuOpen.value} onClick={toggleMenu} />
        <img src={iconUrl} alt="" />
        <strong>steinerd</strong>
        <IconButton icon="theme" label="Switch between light and dark" onClick={switchTheme} />
      </header>
      <Sidebar catalog={catalog} />
      <footer class="account">
        <a href={new URL('docs', serviceUrl).href}>API docs</a>
        {access.value === 'read' && <span class="badge">Read-only</span>}
        {token.value !== undefined && (
          <button type="button" onClick={signOut}>
            Sign out
          </button>
        )}
      </footer>
      <main tabIndex={-1}>
        {!page && <HealthPage catalog={catalog} />}
        {page?.kind === 'sessions' && <SessionPage key={page.name} name={page.name} catalog={catalog} />}
        {page?.kind === 'topologies' && <TopologyPage key={page.name} name={page.name} catalog={catalog} />}
      </main>
      <Toast />
      <DropZone catalog={catalog} />
      {dialog.value}
    </div>
  );
}

function Toast(): VNode {
  const shown = notice.value;
  return (
    <div class="toasts" aria-live="polite">
      {shown && (
        <div class={shown.isError ? 'toast bad' : 'toast'} role={shown.isError ? 'alert' : undefined}>
          <div>
            {shown.text}
            <Warnings warnings={shown.warnings} />
          </div>
          {shown.undo && (
            <button type="button" onClick={shown.undo}>
              Undo
            </button>
          )}
          <IconButton icon="close" label="Dismiss" onClick={() => notify()} />
        </div>
      )}
    </div>
  );
}
