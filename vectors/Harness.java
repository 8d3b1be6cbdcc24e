import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.math.BigInteger;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.x9.ECNamedCurveTable;
import org.bouncycastle.crypto.Digest;
import org.bouncycastle.crypto.agreement.ECDHBasicAgreement;
import org.bouncycastle.crypto.digests.SHA256Digest;
import org.bouncycastle.crypto.digests.SHA384Digest;
import org.bouncycastle.crypto.encodings.OAEPEncoding;
import org.bouncycastle.crypto.engines.AESEngine;
import org.bouncycastle.crypto.engines.RSAEngine;
import org.bouncycastle.crypto.generators.KDF2BytesGenerator;
import org.bouncycastle.crypto.macs.HMac;
import org.bouncycastle.crypto.modes.CCMBlockCipher;
import org.bouncycastle.crypto.params.*;
import org.bouncycastle.crypto.signers.ECDSASigner;
import org.bouncycastle.crypto.signers.RSADigestSigner;
import org.bouncycastle.math.ec.ECPoint;
import org.bouncycastle.oer.Element;
import org.bouncycastle.oer.OEREncoder;
import org.bouncycastle.oer.OEROptional;
import org.bouncycastle.oer.its.template.ieee1609dot2.IEEE1609dot2;
import org.bouncycastle.util.Arrays;
import org.bouncycastle.util.BigIntegers;

/**
 * An example for `pcert vectors run`, on Bouncy Castle 1.72:
 *
 * <pre>pcert vectors run -- java -cp bcprov.jar:bcutil.jar Harness.java</pre>
 *
 * The curves, ciphers, hashes and the OER codec with its IEEE 1609.2 types are Bouncy Castle's.
 * The formulas that join them are written here.
 */
public class Harness {
    static final HexFormat HEX = HexFormat.of();

    public static void main(String[] unused) throws Exception {
        var lines = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
        for (String line; (line = lines.readLine()) != null; ) {
            Json test = Json.parse(line), given = test.get("input");
            try {
                System.out.println(Json.write(Map.of("output", switch (test.get("kind").text()) {
                    case "paper-example" -> paperExample(given);
                    case "rsa-expansion" -> rsaExpansion(given);
                    case "ecc-expansion" -> eccExpansion(given);
                    case "linkage" -> linkage(given);
                    case "ecies" -> ecies(given);
                    case "certificate" -> certificate(given);
                    case "ecqv" -> ecqv(given);
                    default -> throw new Skip("Bouncy Castle has no parties and no chain rules");
                })));
            } catch (Skip reason) {
                System.out.println(Json.write(Map.of("skip", reason.getMessage())));
            }
        }
    }

    static class Skip extends RuntimeException {
        Skip(String reason) { super(reason); }
    }

    // Butterfly keys

    static Map<String, Object> eccExpansion(Json given) {
        Key a = new Key(given.get("caterpillar"));
        boolean signing = given.get("purpose").text().equals("signing");
        byte[] blocks = {};
        for (int counter = 1; counter <= 3; counter++) {
            byte[] block = Arrays.concatenate(
                word(signing ? 0 : -1), word(given.get("i").small()), word(given.get("j").small()), word(counter));
            blocks = Arrays.concatenate(blocks, daviesMeyer(given.get("expansionKey").bytes(), block));
        }
        Key f = a.withScalar(new BigInteger(1, blocks)), b = a.withScalar(a.scalar.add(f.scalar));
        ECPoint cocoon = a.point().add(f.point());
        var output = new HashMap<String, Object>(Map.of(
            "caterpillarPublic", a.point(), "f", f.bytes(), "cocoonPublic", cocoon, "cocoonPrivate", b.bytes()));
        if (signing) {
            Key c = a.withScalar(given.get("c").number());
            output.put("butterflyPublic", cocoon.add(c.point()));
            output.put("butterflyPrivate", a.withScalar(b.scalar.add(c.scalar)).bytes());
        }
        return output;
    }

    static class RsaButterfly {
        final BigInteger n, phi, s, alpha, beta;
        final List<BigInteger> cocoons = new ArrayList<>(), butterflies = new ArrayList<>();

        RsaButterfly(Json given, BigInteger publicExponent) {
            BigInteger rho = given.get("rho").number(), zeta = given.get("zeta").number();
            n = rho.multiply(zeta);
            phi = rho.subtract(BigInteger.ONE).multiply(zeta.subtract(BigInteger.ONE));
            s = publicExponent.modInverse(phi);
            BigInteger shared = given.get("h").number().multiply(phi);
            alpha = given.get("g").number().multiply(shared);
            beta = given.get("v").number().multiply(shared);
            for (int at = 0; at < given.get("r").list().size(); at++) {
                cocoons.add(publicExponent.add(given.get("r").list().get(at).number().multiply(alpha)));
                butterflies.add(cocoons.get(at).add(given.get("o").list().get(at).number().multiply(beta)));
            }
        }
    }

    static Map<String, Object> paperExample(Json given) {
        BigInteger exponent = given.get("S").number(), plaintext = given.get("plaintext").number();
        var key = new RsaButterfly(given, exponent);
        var ciphertexts = key.butterflies.stream().map(h -> plaintext.modPow(h, key.n)).toList();
        return Map.of(
            "N", key.n, "phi", key.phi, "s", key.s, "sTimesS", key.s.multiply(exponent),
            "alpha", key.alpha, "beta", key.beta, "J", key.cocoons, "H", key.butterflies,
            "ciphertexts", ciphertexts,
            "decrypted", ciphertexts.stream().map(c -> c.modPow(key.s, key.n)).toList());
    }

    static Map<String, Object> rsaExpansion(Json given) throws Exception {
        var key = new RsaButterfly(given, BigInteger.valueOf(65537));
        var underH = new RSAKeyParameters(false, key.n, key.butterflies.get(0), true);
        byte[] message = given.get("message").bytes(), seed = given.get("oaepSeed").bytes();

        var signer = new RSADigestSigner(new SHA256Digest());
        signer.init(true, new RSAKeyParameters(true, key.n, key.s, true));
        signer.update(message, 0, message.length);
        byte[] signature = signer.generateSignature();
        signer.init(false, underH);
        signer.update(message, 0, message.length);

        var oaep = new OAEPEncoding(new RSAEngine(), new SHA256Digest());
        oaep.init(true, new ParametersWithRandom(underH, new SecureRandom() {
            @Override public void nextBytes(byte[] drawn) { System.arraycopy(seed, 0, drawn, 0, drawn.length); }
        }));
        return Map.of(
            "N", key.n.toString(16), "s", key.s.toString(16),
            "alpha", key.alpha.toString(16), "beta", key.beta.toString(16),
            "J", key.cocoons.stream().map(j -> j.toString(16)).toList(),
            "H", key.butterflies.stream().map(h -> h.toString(16)).toList(),
            "signature", signature, "signatureHoldsUnderH1", signer.verifySignature(signature),
            "ciphertextUnderH1", oaep.processBlock(message, 0, message.length));
    }

    // Linkage values and encryption

    static Map<String, Object> linkage(Json given) {
        boolean camp = given.get("layout").text().equals("camp");
        List<byte[]> seeds = new ArrayList<>(), shares = new ArrayList<>();
        for (int la = 0; la < 2; la++) {
            byte[] id = given.get("laIds").list().get(la).bytes(), j = word(given.get("j").small());
            byte[] seed = given.get("initialSeeds").list().get(la).bytes();
            for (int period = 0; period < given.get("periods").small(); period++) {
                byte[] hashed = hash(new SHA256Digest(), Arrays.concatenate(id, seed, new byte[14]));
                seed = camp ? Arrays.copyOf(hashed, 16) : last(hashed, 16);
            }
            seeds.add(seed);
            shares.add(camp
                ? Arrays.copyOf(daviesMeyer(seed, Arrays.concatenate(id, j, new byte[10])), 9)
                : last(daviesMeyer(seed, Arrays.concatenate(new byte[10], id, j)), 9));
        }
        return Map.of("seeds", seeds, "preLinkageValues", shares, "linkageValue", xor(shares.get(0), shares.get(1)));
    }

    static Map<String, Object> ecies(Json given) throws Exception {
        Key recipient = new Key(given.get("recipient")), ephemeral = new Key(given.get("ephemeral"));
        byte[] aesKey = given.get("aesKey").bytes(), plaintext = given.get("plaintext").bytes();
        var ecdh = new ECDHBasicAgreement();
        ecdh.init(ephemeral.parameters());
        byte[] secret = BigIntegers.asUnsignedByteArray(
            32, ecdh.calculateAgreement(new ECPublicKeyParameters(recipient.point(), recipient.curve)));

        byte[] derived = new byte[48], tag = new byte[32];
        var kdf = new KDF2BytesGenerator(new SHA256Digest());
        kdf.init(new KDFParameters(secret, given.get("p1").bytes()));
        kdf.generateBytes(derived, 0, derived.length);
        byte[] c = xor(aesKey, derived);
        var mac = new HMac(new SHA256Digest());
        mac.init(new KeyParameter(last(derived, 32)));
        mac.update(c, 0, c.length);
        mac.doFinal(tag, 0);

        var ccm = new CCMBlockCipher(new AESEngine());
        ccm.init(true, new AEADParameters(new KeyParameter(aesKey), 128, given.get("nonce").bytes()));
        return Map.of(
            "recipientPublic", recipient.point(), "sharedSecret", secret, "derivedKeys", derived,
            "v", ephemeral.point(), "c", c, "t", Arrays.copyOf(tag, 16),
            "ciphertext", ccm.processPacket(plaintext, 0, plaintext.length));
    }

    // Certificates

    static Map<String, Object> certificate(Json given) {
        String asText = Json.write(given.get("toBeSigned"));
        if (asText.contains("uncompressed")) throw new Skip("Bouncy Castle does not compress keys before it hashes");
        if (asText.contains("group-linkage")) throw new Skip("Bouncy Castle gives LinkageData an extension marker");
        Key key = new Key(given.get("issuerKey"));
        var made = new Unsigned(given, given.get("toBeSigned"), key);
        var ecdsa = new ECDSASigner();  // with a random nonce, so its signature differs from pcert's
        ecdsa.init(true, key.parameters());
        BigInteger[] rs = ecdsa.generateSignature(made.digest);
        String algorithm = "ecdsa" + key.name.replace("P-", "NistP").replace("brainpool", "Brainpool") + "Signature";
        var signature = Map.of(algorithm, Map.of(
            "rSig", Map.of("x-only", key.padded(rs[0])), "sSig", key.padded(rs[1])));
        return made.described(Map.of("type", "explicit", "signature", signature));
    }

    static Map<String, Object> ecqv(Json given) {
        Key ca = new Key(given.get("issuerKey")), request = new Key(given.get("requestKey"));
        Key k = ca.withScalar(given.get("k").number());
        ECPoint reconstruction = request.point().add(k.point());
        byte[] point = reconstruction.getEncoded(true);
        var tbs = new HashMap<String, Object>(given.get("toBeSigned").fields());
        tbs.put("verifyKeyIndicator",
            Map.of("reconstructionValue", Map.of("compressed-y-" + (point[0] & 1), last(point, 32))));
        var made = new Unsigned(given, tbs, ca);
        BigInteger e = new BigInteger(1, made.digest);
        Key r = ca.withScalar(e.multiply(k.scalar).add(ca.scalar));
        var output = made.described(Map.of("type", "implicit"));
        output.putAll(Map.of(
            "requestPublic", request.point(), "r", r.bytes(),
            "privateKey", ca.withScalar(e.multiply(request.scalar).add(r.scalar)).bytes(),
            "publicKey", reconstruction.multiply(e).add(ca.point())));
        return output;
    }

    static class Unsigned {
        final Object tbs, issuer;
        final Key signer;
        final byte[] encoded, hashOfTbs, hashOfIssuer, digest;

        Unsigned(Json given, Object tbs, Key signer) {
            this.tbs = tbs;
            this.signer = signer;
            boolean isRoot = given.get("issuerOer") == null;
            encoded = oer(tbs, IEEE1609dot2.ToBeSignedCertificate.build());
            hashOfTbs = signer.hash(encoded);
            hashOfIssuer = signer.hash(isRoot ? new byte[0] : given.get("issuerOer").bytes());
            digest = signer.hash(Arrays.concatenate(hashOfTbs, hashOfIssuer));
            String hashName = "sha" + 8 * digest.length;
            issuer = isRoot ? Map.of("self", hashName) : Map.of(hashName + "AndDigest", last(hashOfIssuer, 8));
        }

        /** Each of these certificates has a key of the same size as its issuer's. */
        Map<String, Object> described(Map<String, Object> rest) {
            var fields = new HashMap<>(rest);
            fields.putAll(Map.of("version", 3, "issuer", issuer, "toBeSigned", tbs));
            byte[] whole = oer(fields, IEEE1609dot2.CertificateBase.build());
            return new HashMap<>(Map.of(
                "canonicalToBeSigned", encoded, "hashOfToBeSigned", hashOfTbs, "hashOfIssuer", hashOfIssuer,
                "digest", digest, "certificateOer", whole, "hashedId8", last(signer.hash(whole), 8)));
        }
    }

    static byte[] oer(Object value, Element type) {
        return OEREncoder.toByteArray(asn1(Json.parse(Json.write(value)), type, null), type);
    }

    /** Follows Bouncy Castle's own definition of the type through a value in JSON. */
    static ASN1Encodable asn1(Json value, Element declared, Element parent) {
        Element type = Element.expandDeferredDefinition(declared, parent);
        var members = type.getChildren().stream().filter(m -> !m.getBaseType().name().equals("EXTENSION")).toList();
        switch (type.getBaseType()) {
            case SEQ:
                var fields = new ASN1Encodable[members.size()];
                java.util.Arrays.fill(fields, OEROptional.ABSENT);
                value.fields().forEach((name, field) -> {
                    Element member = members.get(indexOf(name, members));
                    ASN1Encodable given = asn1(field, member, type), usual = member.getDefaultValue();
                    // Bouncy Castle has another default for eeType than the standard's {app}.
                    boolean isDefault = name.equals("eeType") ? field.text().equals("80") : usual != null
                        && Arrays.areEqual(OEREncoder.toByteArray(given, member), OEREncoder.toByteArray(usual, member));
                    fields[indexOf(name, members)] = isDefault ? OEROptional.ABSENT : given;
                });
                return new DERSequence(fields);
            case SEQ_OF:
                return new DERSequence(
                    value.list().stream().map(one -> asn1(one, members.get(0), type)).toArray(ASN1Encodable[]::new));
            case CHOICE:
                String chosen = value.fields().keySet().iterator().next();
                int tag = indexOf(chosen, members);
                return new DERTaggedObject(tag, asn1(value.get(chosen), members.get(tag), type));
            case ENUM: return new ASN1Enumerated(indexOf(value.text(), members));
            case INT: return new ASN1Integer(value.number());
            case OCTET_STRING: return new DEROctetString(value.bytes());
            case BIT_STRING: return new DERBitString(value.bytes());
            case UTF8_STRING: return new DERUTF8String(value.text());
            case NULL: return DERNull.INSTANCE;
            default: throw new Skip("this harness does not write " + type.getBaseType());
        }
    }

    static int indexOf(String name, List<Element> members) {
        for (int at = 0; at < members.size(); at++) {
            if (members.get(at).getLabel().replaceAll("[-_]", "").equalsIgnoreCase(name.replace("-", ""))) {
                return at;
            }
        }
        throw new Skip("Bouncy Castle's types have no " + name);
    }

    // Small parts

    static class Key {
        final String name;
        final ECDomainParameters curve;
        final BigInteger scalar;

        Key(Json fields) { this(fields.get("curve").text(), fields.get("scalar").number()); }

        Key(String name, BigInteger scalar) {
            this.name = name;
            this.curve = new ECDomainParameters(ECNamedCurveTable.getByName(name));
            this.scalar = scalar.mod(curve.getN());
        }

        Key withScalar(BigInteger other) { return new Key(name, other); }
        ECPoint point() { return curve.getG().multiply(scalar).normalize(); }
        ECPrivateKeyParameters parameters() { return new ECPrivateKeyParameters(scalar, curve); }
        byte[] bytes() { return padded(scalar); }
        byte[] padded(BigInteger number) { return BigIntegers.asUnsignedByteArray(size(), number); }
        int size() { return (curve.getN().bitLength() + 7) / 8; }
        byte[] hash(byte[] data) { return Harness.hash(size() == 48 ? new SHA384Digest() : new SHA256Digest(), data); }
    }

    static byte[] hash(Digest digest, byte[] data) {
        byte[] result = new byte[digest.getDigestSize()];
        digest.update(data, 0, data.length);
        digest.doFinal(result, 0);
        return result;
    }

    static byte[] daviesMeyer(byte[] key, byte[] block) {
        var aes = new AESEngine();
        byte[] encrypted = new byte[16];
        aes.init(true, new KeyParameter(key));
        aes.processBlock(block, 0, encrypted, 0);
        return xor(encrypted, block);
    }

    static byte[] xor(byte[] data, byte[] mask) {
        byte[] result = data.clone();
        for (int at = 0; at < result.length; at++) result[at] ^= mask[at];
        return result;
    }

    static byte[] last(byte[] data, int count) { return Arrays.copyOfRange(data, data.length - count, data.length); }

    static byte[] word(long number) { return org.bouncycastle.util.Pack.intToBigEndian((int) number); }

    /** As much of JSON as the vectors use, since Java has no parser of its own. */
    record Json(Object value) {
        static final Pattern TOKEN = Pattern.compile("\"[^\"]*\"|[-\\w]+|[\\[\\]{}]");

        static Json parse(String text) {
            Matcher tokens = TOKEN.matcher(text);
            return read(next(tokens), tokens);
        }

        static String next(Matcher tokens) {
            tokens.find();
            return tokens.group();
        }

        static Json read(String token, Matcher tokens) {
            if (token.equals("{")) {
                var fields = new HashMap<String, Json>();
                for (String name; !(name = next(tokens)).equals("}"); ) {
                    fields.put(read(name, tokens).text(), read(next(tokens), tokens));
                }
                return new Json(fields);
            }
            if (token.equals("[")) {
                var items = new ArrayList<Json>();
                for (String item; !(item = next(tokens)).equals("]"); ) items.add(read(item, tokens));
                return new Json(items);
            }
            if (token.startsWith("\"")) {
                return new Json(Pattern.compile("\\\\u(....)").matcher(token.substring(1, token.length() - 1))
                    .replaceAll(escape -> Character.toString(Integer.parseInt(escape.group(1), 16))));
            }
            return new Json(token.matches("[a-z]+") ? null : new BigInteger(token));
        }

        static String write(Object value) {
            if (value instanceof Json json) return write(json.value);
            if (value instanceof ECPoint point) return write(point.getEncoded(true));
            if (value instanceof byte[] bytes) return write(HEX.formatHex(bytes));
            if (value instanceof String text) return '"' + text + '"';
            if (value instanceof List<?> items) {
                return items.stream().map(Json::write).collect(Collectors.joining(",", "[", "]"));
            }
            if (value instanceof Map<?, ?> fields) {
                return fields.entrySet().stream().map(field -> write(field.getKey()) + ":" + write(field.getValue()))
                    .collect(Collectors.joining(",", "{", "}"));
            }
            return String.valueOf(value);
        }

        @SuppressWarnings("unchecked") Map<String, Json> fields() { return (Map<String, Json>) value; }
        @SuppressWarnings("unchecked") List<Json> list() { return (List<Json>) value; }
        Json get(String name) { return fields().get(name); }
        String text() { return (String) value; }
        byte[] bytes() { return HEX.parseHex(text()); }
        long small() { return number().longValue(); }
        BigInteger number() { return value instanceof String digits ? new BigInteger(digits, 16) : (BigInteger) value; }
    }
}
