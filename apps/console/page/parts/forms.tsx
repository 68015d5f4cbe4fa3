import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type Params, href } from '../location.ts';

/** For fields that take names and data, which no browser should correct. */
export const VERBATIM = { autocomplete: 'off', autocapitalize: 'off', spellcheck: false } as const;

/** Its fields follow the URL, and submitting it sets the URL. `onRepeat` is called if that changes nothing. */
export function Search({
  page,
  params,
  onRepeat,
  children,
}: {
  page: string;
  params: Params;
  onRepeat?: () => void;
  children: ComponentChildren;
}): JSX.Element {
  const form = useRef<HTMLFormElement>(null);
  useLayoutEffect(() => {
    for (const field of form.current?.querySelectorAll<HTMLInputElement>('[name]') ?? []) {
      if (field.type === 'checkbox') field.checked = params[field.name] !== undefined;
      else field.value = params[field.name] ?? '';
    }
  }, [href(page, params)]);

  const submit = (event: Event): void => {
    event.preventDefault();
    const values = [...new FormData(form.current ?? undefined)] as [string, string][];
    const target = href(page, Object.fromEntries(values.map(([name, value]) => [name, value.trim()])));
    if (target === location.hash) onRepeat?.();
    else location.hash = target;
  };
  return (
    <form ref={form} class="row search" role="search" onSubmit={submit}>
      {children}
    </form>
  );
}

export function NameField({
  name,
  label,
  example,
  required = true,
}: {
  name: string;
  label: string;
  example: string;
  required?: boolean;
}): JSX.Element {
  return (
    <input
      class="data grow"
      name={name}
      aria-label={label}
      placeholder={example}
      required={required}
      {...VERBATIM}
    />
  );
}

export interface Actions {
  /** The action gives the words that say it is done. */
  readonly run: (action: () => Promise<string>) => void;
  readonly status: JSX.Element;
}

/** Runs one action at a time, and tells how the last one went. */
export function useActions(onDone: () => void): Actions {
  const [outcome, setOutcome] = useState<{ tone: string; text: string }>();
  const isBusy = useRef(false);
  const run: Actions['run'] = (action) => {
    if (isBusy.current) return;
    isBusy.current = true;
    setOutcome(undefined);
    void action()
      .then(
        (text) => setOutcome({ tone: 'good', text }),
        (error: unknown) => setOutcome({ tone: 'bad', text: (error as Error).message }),
      )
      .finally(() => {
        isBusy.current = false;
        onDone();
      });
  };
  const status = (
    <div class="status" role="status">
      {outcome && <p class={`notice ${outcome.tone}`}>{outcome.text}</p>}
    </div>
  );
  return { run, status };
}

interface Question {
  readonly children: ComponentChildren;
  readonly onConfirm: () => void;
}

/** A button that asks first. What is confirmed is what was shown when it was pressed, whatever has changed since. */
export function Confirmed({
  label,
  primary = false,
  ...current
}: Question & { label: string; primary?: boolean }): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const [question, setQuestion] = useState<Question>();
  useLayoutEffect(() => {
    if (question) dialog.current?.showModal();
  }, [question]);

  const confirm = (): void => {
    dialog.current?.close();
    question?.onConfirm();
  };
  return (
    <>
      <button class={primary ? 'primary' : undefined} onClick={() => setQuestion(current)}>
        {label}…
      </button>
      {question && (
        <dialog ref={dialog} aria-label={label} onClose={() => setQuestion(undefined)}>
          <div class="stack">
            {question.children}
            <div class="row pager">
              <button onClick={() => dialog.current?.close()}>Cancel</button>
              <button class="primary" onClick={confirm}>
                {label}
              </button>
            </div>
          </div>
        </dialog>
      )}
    </>
  );
}
