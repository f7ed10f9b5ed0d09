import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.TypeHint;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.lineage.DefaultKafkaDatasetFacet;
import org.apache.flink.connector.kafka.lineage.DefaultKafkaDatasetIdentifier;
import org.apache.flink.connector.kafka.lineage.KafkaDatasetFacet;
import org.apache.flink.connector.kafka.lineage.KafkaDatasetFacetProvider;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.sink.TransactionNamingStrategy;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.connector.kafka.source.reader.deserializer.KafkaRecordDeserializationSchema;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.OffsetResetStrategy;
import org.apache.kafka.clients.producer.ProducerRecord;

/** Arguments: BOOTSTRAP INPUT_TOPIC OUTPUT_PREFIX GROUP. */
public class FlinkPeer {
  // A generic (Kryo) type, but never serialised or copied: the job is one chain and object reuse is on.
  static final TypeInformation<ConsumerRecord<byte[], byte[]>> TYPE = TypeInformation.of(new TypeHint<>() {});
  static final OutputTag<ConsumerRecord<byte[], byte[]>> CRITICAL = new OutputTag<>("critical", TYPE);
  static final OutputTag<ConsumerRecord<byte[], byte[]>> MAJOR = new OutputTag<>("major", TYPE);

  @SuppressWarnings({"unchecked", "rawtypes", "deprecation"})
  public static void main(String[] args) throws Exception {
    Configuration config = Configuration.fromMap((Map) Tuning.of(
        "pipeline.object-reuse", "true",
        "pipeline.auto-watermark-interval", "0",
        "execution.checkpointing.interval", Tuning.COMMIT_MS + "ms",
        "execution.checkpointing.mode", "EXACTLY_ONCE",
        "execution.checkpointing.dir", "file://" + System.getProperty("java.io.tmpdir") + "/checkpoints",
        "restart-strategy.type", "none", // a failure must end the measurement, not slow it
        "taskmanager.memory.network.min", "8mb", // one chain: the network stack is idle
        "taskmanager.memory.network.max", "8mb",
        "rest.address", "127.0.0.1",
        "rest.bind-address", "127.0.0.1",
        "rest.bind-port", "0",
        "jobmanager.rpc.address", "127.0.0.1",
        "jobmanager.bind-host", "127.0.0.1",
        "taskmanager.host", "127.0.0.1",
        "taskmanager.bind-host", "127.0.0.1"));
    StreamExecutionEnvironment env = StreamExecutionEnvironment.createLocalEnvironment(1, config);

    KafkaSource<ConsumerRecord<byte[], byte[]>> source = KafkaSource.<ConsumerRecord<byte[], byte[]>>builder()
        .setProperties(Tuning.consumer())
        .setProperty("register.consumer.metrics", "false")
        .setBootstrapServers(args[0])
        .setTopics(args[1])
        .setGroupId(args[3])
        .setStartingOffsets(OffsetsInitializer.committedOffsets(OffsetResetStrategy.EARLIEST))
        .setDeserializer(new PassThrough())
        .build();
    SingleOutputStreamOperator<ConsumerRecord<byte[], byte[]>> routed =
        env.fromSource(source, WatermarkStrategy.noWatermarks(), "in").process(new Route(), TYPE);
    String[] topics = Priority.topics(args[2]);
    routed.getSideOutput(CRITICAL).sinkTo(sink(args, topics[Priority.CRITICAL]));
    routed.getSideOutput(MAJOR).sinkTo(sink(args, topics[Priority.MAJOR]));
    routed.sinkTo(sink(args, topics[Priority.MINOR]));

    env.execute();
  }

  static KafkaSink<ConsumerRecord<byte[], byte[]>> sink(String[] args, String topic) {
    return KafkaSink.<ConsumerRecord<byte[], byte[]>>builder()
        .setKafkaProducerConfig(Tuning.producer())
        .setProperty("register.producer.metrics", "false")
        .setBootstrapServers(args[0])
        .setDeliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE)
        .setTransactionalIdPrefix(args[3] + "-" + topic) // must differ between sinks
        .setTransactionNamingStrategy(TransactionNamingStrategy.POOLING)
        .setRecordSerializer(new Forward(topic))
        .build();
  }

  /** POOLING reuses producers between checkpoints, and needs the schema to name its topic. */
  record Forward(String topic) implements KafkaRecordSerializationSchema<ConsumerRecord<byte[], byte[]>>, KafkaDatasetFacetProvider {
    @Override
    public ProducerRecord<byte[], byte[]> serialize(ConsumerRecord<byte[], byte[]> r, KafkaSinkContext context, Long timestamp) {
      return new ProducerRecord<>(topic, null, r.timestamp(), r.key(), r.value(), r.headers());
    }

    @Override
    public Optional<KafkaDatasetFacet> getKafkaDatasetFacet() {
      return Optional.of(new DefaultKafkaDatasetFacet(DefaultKafkaDatasetIdentifier.ofTopics(List.of(topic))));
    }
  }

  static class PassThrough implements KafkaRecordDeserializationSchema<ConsumerRecord<byte[], byte[]>> {
    @Override
    public void deserialize(ConsumerRecord<byte[], byte[]> record, Collector<ConsumerRecord<byte[], byte[]>> out) {
      out.collect(record);
    }

    @Override
    public TypeInformation<ConsumerRecord<byte[], byte[]>> getProducedType() {
      return TYPE;
    }
  }

  static class Route extends ProcessFunction<ConsumerRecord<byte[], byte[]>, ConsumerRecord<byte[], byte[]>> {
    @Override
    public void processElement(ConsumerRecord<byte[], byte[]> record, Context context, Collector<ConsumerRecord<byte[], byte[]>> out) {
      int route = Priority.of(record.value());
      if (Decision.MAPS) {
        record = new ConsumerRecord<>(record.topic(), record.partition(), record.offset(), record.timestamp(),
            record.timestampType(), -1, -1, record.key(), Decision.mapped, record.headers(), record.leaderEpoch());
      }
      switch (route) {
        case Priority.CRITICAL -> context.output(CRITICAL, record);
        case Priority.MAJOR -> context.output(MAJOR, record);
        default -> out.collect(record);
      }
    }
  }
}
