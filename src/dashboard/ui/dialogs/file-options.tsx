import type { VNode } from 'preact';
import { ReadOptions } from '../../../protocol/uploads.js';
import { Field } from '../parts.js';

type Name = keyof ReadOptions;

const LABEL_OF: Record<Name, string> = {
  format: 'Format',
  network: 'Network',
  from: 'First end',
  to: 'Second end',
  fromPort: 'First port',
  toPort: 'Second port',
  weight: 'Weights',
  capacity: 'Capacities',
  capacityUnit: 'Unit of capacity',
  delay: 'Delays',
  delayUnit: 'Unit of delay',
  directed: 'Directed',
  nodeId: 'Node ids',
  oneWay: 'One-way links',
  keep: 'Keep',
};

interface Props {
  options: ReadOptions;
  onChange(options: ReadOptions): void;
}

/** A control for each of the ways to read a file. The schema gives its kind, its choices and its hint. */
export function FileOptions({ options, onChange }: Props): VNode {
  function controlOf(name: Name): VNode {
    const schema = ReadOptions.properties[name];
    const isFlag = schema.type === 'boolean';
    const choices: string[] | undefined = isFlag ? ['yes', 'no'] : schema.enum;
    function onInput({ currentTarget }: Event): void {
      const text = (currentTarget as HTMLInputElement).value.trim();
      onChange({ ...options, [name]: text === '' ? undefined : isFlag ? text === 'yes' : text });
    }
    if (!choices) return <input placeholder="automatic" onInput={onInput} />;
    return (
      <select onInput={onInput}>
        <option value="">automatic</option>
        {choices.map((choice) => (
          <option key={choice}>{choice}</option>
        ))}
      </select>
    );
  }
  return (
    <div class="options file-options">
      {(Object.keys(LABEL_OF) as Name[]).map((name) => (
        <Field key={name} label={LABEL_OF[name]} hint={ReadOptions.properties[name].description?.replaceAll('`', '"')}>
          {controlOf(name)}
        </Field>
      ))}
    </div>
  );
}

/** Where each field of the links was read from. */
export function describeSources(sources: Record<string, string>): string {
  const labelOf = (name: string): string => (LABEL_OF[name as Name] ?? name).toLowerCase();
  return Object.entries(sources)
    .map(([name, source]) => `${labelOf(name)}: ${source}`)
    .join(' · ');
}
