import java.nio.file.Path;
import java.util.List;
import org.opensearch.common.settings.Settings;
import org.opensearch.env.Environment;
import org.opensearch.node.Node;
import org.opensearch.transport.Netty4Plugin;

/** OpenSearch's core with its HTTP transport, and no other module. */
class Server {
  static void start(Path home, Path file) throws Exception {
    Settings settings = Settings.builder().loadFromPath(file).put("path.home", home).build();
    // The constructor that takes plugins from the class path is protected, hence the subclass.
    new Node(new Environment(settings, null), List.of(Netty4Plugin.class), true) {}.start();
  }
}
