import java.time.Duration;
import java.util.Properties;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;

/** What the Kafka Streams peers share. */
final class StreamsApp {
  static Properties config(String bootstrap, String group) {
    Properties config = Tuning.of(
        "bootstrap.servers", bootstrap,
        "application.id", group,
        "processing.guarantee", "exactly_once_v2",
        "num.stream.threads", "1",
        "commit.interval.ms", "" + Tuning.COMMIT_MS,
        "max.task.idle.ms", "-1", // each task reads one partition, so never wait for another
        "buffered.records.per.partition", "20000", // above max.poll.records, or every poll pauses a partition
        "state.dir", System.getProperty("java.io.tmpdir") + "/kafka-streams");
    Tuning.producer().forEach((k, v) -> config.put(StreamsConfig.producerPrefix((String) k), v));
    Tuning.consumer().forEach((k, v) -> config.put(StreamsConfig.mainConsumerPrefix((String) k), v));
    return config;
  }

  static void run(StreamsBuilder builder, Properties config) {
    KafkaStreams streams = new KafkaStreams(builder.build(), config);
    streams.setStateListener((now, before) -> {
      if (now == KafkaStreams.State.ERROR) Runtime.getRuntime().halt(1);
    });
    Runtime.getRuntime().addShutdownHook(new Thread(() -> streams.close(Duration.ofSeconds(10))));
    streams.start();
  }
}
