import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.kstream.Repartitioned;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.Stores;

/** Arguments: BOOTSTRAP INPUT_TOPIC OUTPUT_PREFIX GROUP. */
public class PairingPeer {
  private static final class KeyByRide extends ContextualProcessor<byte[], byte[], byte[], byte[]> {
    @Override
    public void process(Record<byte[], byte[]> record) {
      context().forward(Event.parse(record, context().taskId().partition()));
    }
  }

  public static void main(String[] args) {
    Serde<byte[]> bytes = Serdes.ByteArray();
    Serde<Pairer.Result> results = Serdes.serdeFrom((topic, result) -> result.json(), (topic, json) -> null);
    String speeds = args[2] + "speeds", unfinished = args[2] + "unfinished";
    StreamsBuilder builder = new StreamsBuilder();
    // A hash map, where inMemoryKeyValueStore is a tree. It is far from full, so it evicts nothing. Caching only slows it.
    builder.addStateStore(Stores.keyValueStoreBuilder(Stores.lruMap(Pairer.STORE, 250_000), bytes, bytes));
    builder.stream(args[1], Consumed.with(bytes, bytes))
        .process(KeyByRide::new)
        .repartition(Repartitioned.with(bytes, bytes))
        .process(Pairer::new, Pairer.STORE)
        .to((key, result, context) -> result.paired() ? speeds : unfinished, Produced.with(bytes, results));
    StreamsApp.run(builder, StreamsApp.config(args[0], args[3]));
  }
}
