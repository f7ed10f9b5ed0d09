import static java.nio.charset.StandardCharsets.UTF_8;

import java.time.Duration;
import java.util.*;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

record Reader(Map<String, Object> common) {
  /** Byte arrays become base64 in the reply. */
  record Read(int partition, long offset, long timestamp, byte[] key, byte[] value, List<Object[]> headers) {}

  void read(String topic, String isolation, Consumer<Object> emit) throws TimeoutException {
    poll(topic, isolation, records -> emit.accept(records.stream().map(Reader::convert).toList()));
  }

  void readLines(String topic, Consumer<Object> emit) throws TimeoutException {
    poll(topic, "read_committed", records -> {
      var lines = new StringBuilder();
      for (var record : records) {
        lines.append(record.partition()).append(' ').append(record.offset()).append(' ');
        lines.append(new String(record.key(), UTF_8)).append(' ').append(new String(record.value(), UTF_8)).append('\n');
      }
      emit.accept(lines.toString());
    });
  }

  private void poll(String topic, String isolation, Consumer<List<ConsumerRecord<byte[], byte[]>>> emit) throws TimeoutException {
    Map<String, Object> settings = new HashMap<>(common);
    settings.putAll(Map.of(
        "isolation.level", isolation, "allow.auto.create.topics", false, "auto.offset.reset", "earliest",
        "max.poll.records", 5000, "fetch.max.wait.ms", 10));
    try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      var partitions = consumer.partitionsFor(topic).stream().map(info -> new TopicPartition(topic, info.partition())).toList();
      if (partitions.isEmpty()) return;
      consumer.assign(partitions);
      var ends = consumer.endOffsets(partitions);
      long deadline = System.currentTimeMillis() + 150_000;
      while (partitions.stream().anyMatch(at -> consumer.position(at) < ends.get(at))) {
        if (System.currentTimeMillis() > deadline) throw new TimeoutException("did not reach " + ends + " in 150 s");
        List<ConsumerRecord<byte[], byte[]>> part = new ArrayList<>();
        for (var record : consumer.poll(Duration.ofMillis(50))) {
          if (record.offset() < ends.get(new TopicPartition(topic, record.partition()))) part.add(record);
        }
        emit.accept(part);
      }
    }
  }

  private static Read convert(ConsumerRecord<byte[], byte[]> record) {
    List<Object[]> headers = new ArrayList<>();
    record.headers().forEach(header -> headers.add(new Object[] {header.key(), header.value()}));
    return new Read(record.partition(), record.offset(), record.timestamp(), record.key(), record.value(), headers);
  }
}
