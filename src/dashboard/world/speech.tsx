import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { asError } from "../api.js";
import { Icon } from "../ui/icon.js";
import { Choice, Empty, Problem, Time } from "../ui/parts.js";
import { isSomeone, nameOf, shorten } from "./appearance.js";
import type { WorldController } from "./controller.js";
import { Portrait } from "./portrait.js";
import type { Line, Notice } from "./transcript.js";

const FOLLOW_WITHIN_PX = 60;

function Utterance({ line, controller }: { line: Line; controller: WorldController }): VNode {
  const { areas } = controller.mirror;
  const room = areas.length > 1 && (areas.find(({ id }) => id === line.area)?.name ?? line.area);
  const notes = [line.direct && "whisper", line.channel ?? room, line.edited && "edited"];
  return (
    <div class="line" data-addressed={line.mentions.some((id) => id === controller.avatar?.entity)}>
      <Portrait of={line.speaker} controller={controller} />
      <div class="grow">
        <div class="byline">
          <bdi class="clip">{line.speaker.name}</bdi>
          <small class="clip">{notes.filter(Boolean).join(" · ")}</small>
          <Time at={line.timestamp} short />
        </div>
        <p dir="auto">{line.plain ?? line.text}</p>
      </div>
    </div>
  );
}

function NoticeLine({ notice, controller }: { notice: Notice; controller: WorldController }): VNode {
  const { name, text, agent, timestamp } = notice;
  return (
    <div class="line notice">
      <span class="portrait" aria-hidden="true">
        <Icon name="bell" />
      </span>
      <div class="grow">
        <div class="byline">
          <bdi class="clip">{name}</bdi>
          <small class="clip">{agent === controller.avatar?.agent ? "notice" : `notice to ${agent}`}</small>
          <Time at={timestamp} short />
        </div>
        <p dir="auto">{text}</p>
      </div>
    </div>
  );
}

function Composer({ controller }: { controller: WorldController }): VNode {
  const [text, setText] = useState("");
  const [channel, setChannel] = useState("");
  const [manner, setManner] = useState("");
  const [{ busy, error }, setState] = useState<{ busy?: boolean; error?: Error }>({});
  const { selected, self, world } = controller;
  const obstacle = controller.obstacle("speak");
  const listener = selected && selected !== self && isSomeone(selected) ? selected : undefined;
  // The addressee is stored apart from the selection, so that losing the selection never makes a whisper public.
  const [addressee, setAddressee] = useState(listener);
  const person = manner ? addressee : listener;
  const name = person && shorten(nameOf(person));
  const manners = controller.obstacle("whisper") ? ["Mention"] : ["Mention", "Whisper to"];

  const send = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (busy || !text.trim()) return;
    const to = manner === "Whisper to" ? person?.id : undefined;
    const mentions = manner === "Mention" && person ? [person.id] : undefined;
    setState({ busy: true });
    try {
      await controller.act("speak", { text, to, mentions, channel: (!to && channel) || undefined });
      setText((now) => (now.startsWith(text) ? now.slice(text.length) : now));
      setState({});
    } catch (thrown) {
      setState({ error: asError(thrown) });
    }
  };
  const address = (chosen: string): void => {
    setAddressee(person);
    setManner(chosen);
  };
  return (
    <form class="composer" onSubmit={send}>
      <Problem error={error} />
      {!obstacle && (person || world.limits.channels) && (
        <div class="row">
          {world.limits.channels && (
            <Choice
              label="Channel"
              none="Default channel"
              options={world.limits.channels}
              value={channel}
              onChange={setChannel}
            />
          )}
          {person && (
            <select
              aria-label="Recipient"
              value={manner}
              onChange={(event) => address(event.currentTarget.value)}
            >
              <option value="">To everyone</option>
              {manners.map((option) => (
                <option key={option} value={option}>
                  {option} {name}
                </option>
              ))}
            </select>
          )}
        </div>
      )}
      <div class="spread">
        <input
          type="text"
          aria-label="Message"
          autocomplete="off"
          placeholder={obstacle ?? `Speak as ${controller.avatar?.name}`}
          disabled={obstacle !== undefined}
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
        <button
          type="submit"
          class="primary square"
          aria-label="Send"
          aria-busy={busy}
          disabled={obstacle !== undefined}
        >
          <Icon name="send" />
        </button>
      </div>
    </form>
  );
}

export function SpeechPanel({ controller }: { controller: WorldController }): VNode {
  const { mirror, avatar } = controller;
  const { lines, notices } = mirror.transcript;
  const log = useRef<HTMLDivElement>(null);
  const following = useRef(true);
  useLayoutEffect(() => {
    if (following.current) log.current?.scrollTo(0, log.current.scrollHeight);
  });
  const noteScroll = ({ currentTarget: box }: { currentTarget: HTMLElement }): void => {
    following.current = box.scrollHeight - box.scrollTop - box.clientHeight < FOLLOW_WITHIN_PX;
  };
  // Memoised, so that entities moving do not redraw the speech log.
  const entries = useMemo(
    () =>
      [...lines, ...notices]
        .sort((a, b) => a.order - b.order)
        .map((entry) =>
          "speaker" in entry ? (
            <Utterance key={entry.event} line={entry} controller={controller} />
          ) : (
            <NoticeLine key={entry.event} notice={entry} controller={controller} />
          ),
        ),
    [lines, notices, mirror.areas, avatar?.entity],
  );
  return (
    <>
      <div ref={log} class="scroll log" role="log" onScroll={noteScroll}>
        {entries.length === 0 && (
          <Empty icon="speech" title="All quiet">
            What is said here appears as it happens.
          </Empty>
        )}
        {entries}
      </div>
      <Composer controller={controller} />
    </>
  );
}
