import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.SerializationFeature;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.datatype.joda.JodaModule;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.beam.sdk.nexmark.NexmarkConfiguration;
import org.apache.beam.sdk.nexmark.model.Event;
import org.apache.beam.sdk.nexmark.sources.generator.Generator;
import org.apache.beam.sdk.nexmark.sources.generator.GeneratorConfig;
import org.joda.time.Instant;

/** java -jar nexmark.jar COUNT OUTPUT: events from Beam's Nexmark generator as JSON Lines, always the same. */
public class NexmarkEvents {
  static final long START = Instant.parse("2015-07-15T00:00:00Z").getMillis();
  static final int PER_SECOND = 1000;
  /** Each run of so many events is shuffled. */
  static final int SHUFFLED = 100;
  static final ObjectMapper JSON =
      new ObjectMapper().registerModule(new JodaModule()).disable(SerializationFeature.WRITE_DATES_AS_TIMESTAMPS);

  public static void main(String[] args) throws Exception {
    if (args.length != 2) throw new IllegalArgumentException("usage: COUNT OUTPUT");
    var settings = new NexmarkConfiguration();
    settings.numEventGenerators = 1;
    settings.firstEventRate = PER_SECOND;
    settings.nextEventRate = PER_SECOND;
    settings.outOfOrderGroupSize = SHUFFLED;
    var generator = new Generator(new GeneratorConfig(settings, START, 0, Long.parseLong(args[0]), 0));
    try (var out = Files.newBufferedWriter(Path.of(args[1]))) {
      while (generator.hasNext()) out.write(jsonOf(generator.next().getValue()) + "\n");
    }
  }

  static ObjectNode jsonOf(Event event) {
    if (event.newPerson != null) return typed("person", event.newPerson);
    return event.newAuction != null ? typed("auction", event.newAuction) : typed("bid", event.bid);
  }

  /** `extra` is random padding. */
  static ObjectNode typed(String type, Object fields) {
    ObjectNode event = JSON.createObjectNode().put("type", type).setAll(JSON.<ObjectNode>valueToTree(fields));
    return event.without("extra");
  }
}
