/** The policy that answers are made under. A question keeps the one that it started with. */

import type { Config } from '@zonecut/config';
import type { HotAnswers } from '../hot/hot-answers.ts';
import { type Answer, fromResponse } from '../message/answer.ts';
import type { Lookup } from '../message/query.ts';
import type { PolicyData } from './load.ts';
import { Policy } from './policy.ts';

/** An answer that took no iterator holds until the next reload. */
const FOR_EVER = { reusableUntil: Infinity, staleUntil: 0, prefetchFrom: Infinity };

export class PolicyInForce {
  current: Policy;

  constructor(
    private readonly config: Config,
    private readonly hot: HotAnswers,
    data: PolicyData,
  ) {
    this.current = new Policy(config, data);
  }

  /** Hot answers that neither the old nor the new data has a say in stay hot. */
  install(data: PolicyData): void {
    this.current = new Policy(this.config, data);
    this.hot.changes.notePolicy((name) => this.current.covers(name));
  }

  /** The answer, if it takes no iterator. The next such query is then a hit. */
  answer(lookup: Lookup): Answer | undefined {
    const response = this.current.resolveAlone(lookup);
    if (!response) return undefined;
    const answer = fromResponse(response, lookup);
    this.hot.store(lookup, answer, { ...FOR_EVER, lastChange: this.hot.changes.latest }, Date.now());
    return answer;
  }
}
