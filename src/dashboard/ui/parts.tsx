import type { ComponentChildren, VNode } from 'preact';
import { mayWrite } from '../model/service.js';

const ICONS = {
  plus: 'M8 3v10M3 8h10',
  minus: 'M3 8h10',
  fit: 'M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10',
  close: 'M4 4l8 8M12 4l-8 8',
  menu: 'M2 4h12M2 8h12M2 12h12',
  theme: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2v12M10 3v10M12 4.5v7',
  bin: 'M2.5 4h11M6 4V2h4v2M4 4l.6 10h6.8L12 4',
};

interface IconButtonProps {
  icon: keyof typeof ICONS;
  label: string;
  onClick(event: MouseEvent): void;
  writes?: boolean;
  expanded?: boolean;
}

const READ_ONLY = 'This token only reads';

export function IconButton({ icon, label, onClick, writes, expanded }: IconButtonProps): VNode {
  const isOff = writes && !mayWrite.value;
  return (
    <button
      type="button"
      class={`icon ${icon}`}
      aria-label={label}
      aria-expanded={expanded}
      title={isOff ? READ_ONLY : label}
      disabled={isOff}
      onClick={onClick}
    >
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <path d={ICONS[icon]} />
      </svg>
    </button>
  );
}

interface WriteButtonProps {
  onClick(): void;
  children: ComponentChildren;
  primary?: boolean;
}

/** A button that leads to a write, and so is off with a read-only token. */
export function WriteButton({ onClick, children, primary }: WriteButtonProps): VNode {
  const isOff = !mayWrite.value;
  return (
    <button
      type="button"
      class={primary ? 'primary' : undefined}
      title={isOff ? READ_ONLY : undefined}
      disabled={isOff}
      onClick={onClick}
    >
      {children}
    </button>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Field({ label, hint, children }: { label: string; hint?: string; children: VNode }): VNode {
  return (
    <div class="field">
      {/* biome-ignore lint/a11y/noLabelWithoutControl: the child is the control */}
      <label>
        <span>{label}</span>
        {children}
      </label>
      {hint && <small>{hint}</small>}
    </div>
  );
}

export function Tile({
  title,
  value,
  note,
  tone,
}: {
  title: string;
  value: string;
  note: string;
  tone?: 'bad' | 'warn';
}): VNode {
  return (
    <div class={`tile ${tone ?? ''}`}>
      <dt>{title}</dt>
      <dd class="value">{value}</dd>
      <dd>{note}</dd>
    </div>
  );
}

export function Warnings({ warnings = [] }: { warnings?: string[] }): VNode | null {
  return warnings.length > 0 ? (
    <ul class="warnings" aria-label="Warnings">
      {warnings.map((warning) => (
        <li key={warning}>{warning}</li>
      ))}
    </ul>
  ) : null;
}

export function ErrorText({ text }: { text?: string }): VNode | null {
  return text ? (
    <p class="error" role="alert">
      {text}
    </p>
  ) : null;
}
