import java.security.KeyFactory;
import java.security.Security;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Scanner;
import org.bouncycastle.crypto.params.ECPrivateKeyParameters;
import org.bouncycastle.crypto.util.PrivateKeyFactory;
import org.bouncycastle.its.ETSIEncryptedData;
import org.bouncycastle.its.ETSISignedData;
import org.bouncycastle.its.ETSISignedDataBuilder;
import org.bouncycastle.its.ITSCertificate;
import org.bouncycastle.its.bc.BcITSContentSigner;
import org.bouncycastle.its.bc.BcITSContentVerifierProvider;
import org.bouncycastle.its.jcajce.JcaETSIDataDecryptor;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.oer.OERInputStream;
import org.bouncycastle.oer.its.ieee1609dot2.CertificateBase;
import org.bouncycastle.oer.its.ieee1609dot2.basetypes.Psid;
import org.bouncycastle.oer.its.template.ieee1609dot2.IEEE1609dot2;

/** Answers one question a line: a verb, then its arguments in hex. Keys are PKCS#8. */
public class Driver {
    public static void main(String[] unused) {
        Security.addProvider(new BouncyCastleProvider());
        var lines = new Scanner(System.in);
        while (lines.hasNextLine()) {
            String[] words = lines.nextLine().split(" ");
            byte[][] given = Arrays.stream(words).skip(1).map(HexFormat.of()::parseHex).toArray(byte[][]::new);
            try {
                Object answer = answer(words[0], given);
                System.out.println(answer instanceof byte[] bytes ? HexFormat.of().formatHex(bytes) : answer);
            } catch (Exception error) {
                System.out.println("error: " + error.getClass().getSimpleName());
            }
        }
    }

    static Object answer(String verb, byte[][] given) throws Exception {
        return switch (verb) {
            case "certificate" -> certificate(given[0]).isSignatureValid(keyOf(given[1]))
                && Arrays.equals(certificate(given[0]).getEncoded(), given[0]);
            case "message" -> new ETSISignedData(given[0]).signatureValid(keyOf(given[1]));
            case "sign" -> sign(given[0], certificate(given[1]), given[2]);
            case "decrypt" -> decrypt(given[0], given[1], given[2]);
            default -> throw new IllegalArgumentException(verb);
        };
    }

    static ITSCertificate certificate(byte[] oer) throws Exception {
        var parsed = OERInputStream.parse(oer, IEEE1609dot2.CertificateBase.build());
        return new ITSCertificate(CertificateBase.getInstance(parsed));
    }

    static BcITSContentVerifierProvider keyOf(byte[] signer) throws Exception {
        return new BcITSContentVerifierProvider(certificate(signer));
    }

    static byte[] sign(byte[] payload, ITSCertificate signer, byte[] key) throws Exception {
        var secret = (ECPrivateKeyParameters) PrivateKeyFactory.createKey(key);
        return ETSISignedDataBuilder.builder(new Psid(32))
            .setUnsecuredData(payload)
            .build(new BcITSContentSigner(secret, signer), List.of(signer))
            .getEncoded();
    }

    static byte[] decrypt(byte[] message, byte[] certificateHash, byte[] key) throws Exception {
        var secret = KeyFactory.getInstance("EC", "BC").generatePrivate(new PKCS8EncodedKeySpec(key));
        var recipient = new ETSIEncryptedData(message).getRecipients().getMatches(null).iterator().next();
        return recipient.getContent(JcaETSIDataDecryptor.builder(secret, certificateHash).provider("BC").build());
    }
}
