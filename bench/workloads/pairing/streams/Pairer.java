import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;

/** Keeps each ride's first event until its second comes, or until an hour of event time has passed. */
final class Pairer extends ContextualProcessor<byte[], byte[], byte[], Pairer.Result> {
  static final String STORE = "waiting";
  private static final long WITHIN = 3_600_000, LATENESS = 60_000;
  /** A rare sweep costs less than a timer for each record, at the price of later timeouts. */
  private static final long SWEEP_EVERY = WITHIN / 2;
  private static final int SOURCE_PARTITIONS = 6;

  record Result(boolean paired, byte[] json) {}

  /** Stream time follows the fastest source partition, and would expire records whose partners are in a slower one. */
  private final long[] progress = new long[SOURCE_PARTITIONS];
  private long nextSweep;
  private KeyValueStore<byte[], byte[]> waiting;

  @Override
  public void init(ProcessorContext<byte[], Result> context) {
    super.init(context);
    waiting = context.getStateStore(STORE);
  }

  @Override
  public void process(Record<byte[], byte[]> record) {
    Event event = new Event(record.value());
    byte[] earlier = waiting.putIfAbsent(record.key(), event.bytes());
    if (earlier != null) meet(record, new Event(earlier), event);

    progress[event.sourcePartition()] = Math.max(progress[event.sourcePartition()], event.time());
    long clock = Long.MAX_VALUE;
    for (long time : progress) clock = Math.min(clock, time - LATENESS);
    if (clock >= nextSweep) sweep(record, clock);
  }

  private void meet(Record<byte[], byte[]> record, Event earlier, Event event) {
    long millis = event.time() - earlier.time();
    if (earlier.isStart() == event.isStart() || Math.abs(millis) > WITHIN) {
      waiting.put(record.key(), event.bytes());
      context().forward(record.withValue(new Result(false, earlier.json())));
      return;
    }
    waiting.put(record.key(), null);
    long speed = (event.odometer() - earlier.odometer()) * 1000 / millis;
    String json = "{\"rideId\":\"" + new String(record.key(), StandardCharsets.UTF_8) + "\",\"metresPerSecond\":" + speed + "}";
    context().forward(record.withValue(new Result(true, json.getBytes(StandardCharsets.UTF_8))));
  }

  private void sweep(Record<byte[], byte[]> cause, long clock) {
    nextSweep = clock + SWEEP_EVERY;
    var expired = new ArrayList<KeyValue<byte[], byte[]>>();
    try (var all = waiting.all()) {
      all.forEachRemaining(entry -> {
        if (new Event(entry.value).time() + WITHIN < clock) expired.add(entry);
      });
    }
    for (var entry : expired) {
      waiting.put(entry.key, null);
      context().forward(cause.withKey(entry.key).withValue(new Result(false, new Event(entry.value).json())));
    }
  }
}
