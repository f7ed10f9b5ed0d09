import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeoutException;
import org.apache.kafka.common.errors.RetriableException;

/** Brokers learn of a change a moment after the controller confirms it. */
class Wait {
  static void until(String description, Callable<Boolean> condition) throws Exception {
    long deadline = System.currentTimeMillis() + 60_000;
    Throwable last = null;
    while (System.currentTimeMillis() < deadline) {
      try {
        if (condition.call()) return;
      } catch (ExecutionException error) {
        if (!(error.getCause() instanceof RetriableException)) throw error;
        last = error.getCause();
      }
      Thread.sleep(20);
    }
    throw new TimeoutException("waited 60 s for " + description + (last == null ? "" : ": " + last));
  }
}
