import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Set;
import org.elasticsearch.Build;
import org.elasticsearch.common.logging.LogConfigurator;
import org.elasticsearch.common.settings.Settings;
import org.elasticsearch.env.Environment;
import org.elasticsearch.node.Node;
import org.elasticsearch.plugins.PluginsLoader;

/** Elasticsearch's core with its HTTP transport, whose jars the caller has put in modules/transport-netty4. */
class Server {
  static void start(Path home, Path file) throws Exception {
    Settings settings = Settings.builder().loadFromPath(file).put("path.home", home).build();
    LogConfigurator.configureESLogging();
    LogConfigurator.configureWithoutConfig(settings);
    Path modules = home.resolve("modules");
    Files.writeString(modules.resolve("transport-netty4/plugin-descriptor.properties"), """
        name=transport-netty4
        description=HTTP and node transport
        classname=org.elasticsearch.transport.netty4.Netty4Plugin
        java.version=17
        version=%1$s
        elasticsearch.version=%1$s
        """.formatted(Build.current().version()));
    var loader = PluginsLoader.createPluginsLoader(PluginsLoader.loadModulesBundles(modules), Set.of(), Map.of(), false);
    new Node(new Environment(settings, null), loader).start();
  }
}
