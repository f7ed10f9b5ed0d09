import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.protocol.Errors;

/** Prints a line for each error that the Java client knows: its code, its name and whether it is retriable. */
public class ErrorList {
  public static void main(String[] args) {
    for (Errors error : Errors.values()) {
      if (error == Errors.NONE) continue;
      System.out.println(error.code() + " " + error.name() + " " + (error.exception() instanceof RetriableException));
    }
  }
}
