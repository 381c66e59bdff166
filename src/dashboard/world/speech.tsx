import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { asError } from "../api.js";
import { Icon } from "../ui/icon.js";
import { Choice, Empty, Problem, Time } from "../ui/parts.js";
import { isSomeone, nameOf, shorten } from "./appearance.js";
import { Portrait } from "./portrait.js";
import type { Line, Notice } from "./transcript.js";
import type { Visit } from "./visit.js";

const FOLLOW_WITHIN_PX = 60;

function Utterance({ line, visit }: { line: Line; visit: Visit }): VNode {
  const { areas } = visit.mirror;
  const room = areas.length > 1 && (areas.find(({ id }) => id === line.area)?.name ?? line.area);
  const notes = [line.direct && "whisper", line.channel ?? room, line.edited && "edited"];
  return (
    <div class="line" data-addressed={line.mentions.some((id) => id === visit.avatar?.entity)}>
      <Portrait of={line.speaker} visit={visit} />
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

function NoticeLine({ notice, visit }: { notice: Notice; visit: Visit }): VNode {
  const { name, text, agent, timestamp } = notice;
  return (
    <div class="line notice">
      <span class="portrait" aria-hidden="true">
        <Icon name="bell" />
      </span>
      <div class="grow">
        <div class="byline">
          <bdi class="clip">{name}</bdi>
          <small class="clip">{agent === visit.avatar?.agent ? "notice" : `notice to ${agent}`}</small>
          <Time at={timestamp} short />
        </div>
        <p dir="auto">{text}</p>
      </div>
    </div>
  );
}

function Composer({ visit }: { visit: Visit }): VNode {
  const [text, setText] = useState("");
  const [channel, setChannel] = useState("");
  const [manner, setManner] = useState("");
  const [{ busy, error }, setState] = useState<{ busy?: boolean; error?: Error }>({});
  const { selected, self, world } = visit;
  const obstacle = visit.obstacle("speak");
  const listener = selected && selected !== self && isSomeone(selected) ? selected : undefined;
  // Who a whisper is for is kept apart from the selection, so that losing that never makes it public.
  const [addressee, setAddressee] = useState(listener);
  const person = manner ? addressee : listener;
  const name = person && shorten(nameOf(person));
  const manners = visit.obstacle("whisper") ? ["Mention"] : ["Mention", "Whisper to"];

  const send = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (busy || !text.trim()) return;
    const to = manner === "Whisper to" ? person?.id : undefined;
    const mentions = manner === "Mention" && person ? [person.id] : undefined;
    setState({ busy: true });
    try {
      await visit.act("speak", { text, to, mentions, channel: (!to && channel) || undefined });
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
              aria-label="Audience"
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
          placeholder={obstacle ?? `Speak as ${visit.avatar?.name}`}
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

export function SpeechPanel({ visit }: { visit: Visit }): VNode {
  const { mirror, avatar } = visit;
  const { lines, notices } = mirror.transcript;
  const log = useRef<HTMLDivElement>(null);
  const following = useRef(true);
  useLayoutEffect(() => {
    if (following.current) log.current?.scrollTo(0, log.current.scrollHeight);
  });
  const noteScroll = ({ currentTarget: box }: { currentTarget: HTMLElement }): void => {
    following.current = box.scrollHeight - box.scrollTop - box.clientHeight < FOLLOW_WITHIN_PX;
  };
  // A crowd's every step need not redraw the log.
  const entries = useMemo(
    () =>
      [...lines, ...notices]
        .sort((a, b) => a.order - b.order)
        .map((entry) =>
          "speaker" in entry ? (
            <Utterance key={entry.event} line={entry} visit={visit} />
          ) : (
            <NoticeLine key={entry.event} notice={entry} visit={visit} />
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
      <Composer visit={visit} />
    </>
  );
}
