<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A desk registers and asks Engine 7 to call Fire Ops">
  <send retrans="500"><![CDATA[
    REGISTER sip:ims.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:desk1@ims.example>;tag=[pid]
    To: <sip:desk1@ims.example>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:desk1@[local_ip]:[local_port]>;+g.3gpp.mcptt
    Authorization: Digest username="desk1", realm="ims.example", uri="sip:ims.example", nonce="", response=""
    Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>

  <send retrans="500"><![CDATA[
    REGISTER sip:ims.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:desk1@ims.example>;tag=[pid]
    To: <sip:desk1@ims.example>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Contact: <sip:desk1@[local_ip]:[local_port]>;+g.3gpp.mcptt
    [authentication]
    Content-Length: 0
  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    MESSAGE sip:pf@mcx.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:desk1@ims.example>;tag=[pid]
    To: <sip:pf@mcx.example>
    Call-ID: [call_id]
    CSeq: 3 MESSAGE
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    Content-Type: multipart/mixed;boundary=cut
    Content-Length: [len]

    --cut
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:fire-ops@mcx.example</mcpttURI></mcptt-request-uri>
    <anyExt><request-type>remotely-initiated-group-call-request</request-type></anyExt>
    </mcptt-Params></mcpttinfo>
    --cut
    Content-Type: application/resource-lists+xml

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
    <list><entry uri="sip:engine7@mcx.example"/></list>
    </resource-lists>
    --cut--
  ]]></send>
  <recv response="200"/>
</scenario>
