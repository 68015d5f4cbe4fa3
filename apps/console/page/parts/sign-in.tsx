import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { Card } from './layout.tsx';

export function SignIn({
  isRefused,
  onToken,
}: {
  isRefused: boolean;
  onToken: (token: string) => void;
}): JSX.Element {
  const field = useRef<HTMLInputElement>(null);
  const submit = (event: Event): void => {
    event.preventDefault();
    onToken(field.current?.value.trim() ?? '');
  };
  return (
    <div class="sign-in">
      <Card
        title="This console needs its token"
        note="It is in console.token or console.tokenFile, and is kept only in this tab."
      >
        <form class="row" onSubmit={submit}>
          <input
            ref={field}
            class="grow"
            type="password"
            aria-label="Token"
            pattern="\s*[!-~]+\s*"
            required
            autofocus
          />
          <button class="primary">Sign in</button>
        </form>
        {isRefused && (
          <p class="notice bad" role="alert">
            That is not the token.
          </p>
        )}
      </Card>
    </div>
  );
}
