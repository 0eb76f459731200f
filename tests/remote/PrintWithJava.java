import java.io.FileInputStream;
import javax.print.DocFlavor;
import javax.print.PrintService;
import javax.print.PrintServiceLookup;
import javax.print.SimpleDoc;
import javax.print.attribute.HashPrintRequestAttributeSet;
import javax.print.attribute.PrintRequestAttributeSet;
import javax.print.attribute.standard.Copies;
import javax.print.attribute.standard.JobName;
import javax.print.attribute.standard.PrinterIsAcceptingJobs;
import javax.print.attribute.standard.QueuedJobCount;

/** Lists the print services, then prints two copies of a file on the default one. */
public final class PrintWithJava {
    public static void main(String[] arguments) throws Exception {
        for (PrintService service : PrintServiceLookup.lookupPrintServices(null, null)) {
            System.out.println(service.getName()
                + " " + service.getAttribute(PrinterIsAcceptingJobs.class)
                + " " + service.getAttribute(QueuedJobCount.class));
        }
        PrintRequestAttributeSet attributes = new HashPrintRequestAttributeSet();
        attributes.add(new Copies(2));
        attributes.add(new JobName("From Java", null));
        try (FileInputStream data = new FileInputStream(arguments[0])) {
            SimpleDoc document = new SimpleDoc(data, DocFlavor.INPUT_STREAM.AUTOSENSE, null);
            PrintServiceLookup.lookupDefaultPrintService().createPrintJob().print(document, attributes);
        }
    }
}
