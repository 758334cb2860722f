import type { Signal } from '@preact/signals';
import type { VNode } from 'preact';
import { OPTIONS, type Option } from '../../../protocol/options.js';
import { type FieldName, kindOf, LABEL_OF, obstacleTo, optionOf, type Texts } from '../../model/option-form.js';
import { Field } from '../parts.js';

/** The attributes that tie a control to one of the texts. */
export function bind(texts: Signal<Texts>, field: keyof Texts): { value: string; onInput(event: Event): void } {
  return {
    value: texts.value[field] ?? '',
    onInput({ currentTarget }) {
      texts.value = { ...texts.value, [field]: (currentTarget as HTMLInputElement).value };
    },
  };
}

function controlOf(field: FieldName, texts: Signal<Texts>): VNode {
  const { schema, neutral } = OPTIONS[optionOf(field)] as Option;
  const obstacle = obstacleTo(field, texts.value);
  const common = { ...bind(texts, field), disabled: obstacle !== undefined, title: obstacle ?? schema.description };
  const kind = kindOf(field);
  if (kind === 'lines') return <textarea {...common} rows={2} placeholder="one a line" />;
  if (kind === 'text') return <input {...common} placeholder={obstacle} />;
  if (kind === 'number') return <input {...common} type="number" step="any" min={0} placeholder={obstacle} />;
  const choices: string[] = kind === 'boolean' ? ['true'] : schema.enum.filter((one: string) => one !== neutral);
  return (
    <select {...common}>
      <option value="">{obstacle ?? (kind === 'boolean' ? 'no' : `${neutral}`)}</option>
      {choices.map((choice) => (
        <option key={choice} value={choice}>
          {kind === 'boolean' ? 'yes' : choice}
        </option>
      ))}
    </select>
  );
}

export function OptionFields({ fields, texts }: { fields: FieldName[]; texts: Signal<Texts> }): VNode {
  const grid = (isLines: boolean): VNode => (
    <div class="options">
      {fields
        .filter((field) => (kindOf(field) === 'lines') === isLines)
        .map((field) => (
          <Field key={field} label={LABEL_OF[field]}>
            {controlOf(field, texts)}
          </Field>
        ))}
    </div>
  );
  return (
    <>
      {grid(false)}
      {grid(true)}
    </>
  );
}
