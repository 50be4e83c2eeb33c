//! The `accounts` table.

use shared::{
    AccountName, Agency, ClientId, McpttId, Rights, Role, SignOnState, SipUri, Timestamp,
};

use super::{
    Result, Store, Transaction,
    sql::{Row, query, to_json},
};
use crate::store::Sealed;

#[derive(Clone, PartialEq)]
pub(crate) struct StoredAccount {
    pub(crate) name: AccountName,
    pub(crate) display_name: String,
    pub(crate) role: Role,
    pub(crate) rights: Rights,
    /// The rights that no user profile may give it.
    pub(crate) withheld: Rights,
    /// The other desks that it may take or act for.
    pub(crate) desks: Vec<AccountName>,
    pub(crate) agency: Option<Agency>,
    pub(crate) disabled: bool,
    pub(crate) auto_answer: bool,
    /// The password's hash, or `None` for an account that only signs on.
    pub(crate) password_hash: Option<String>,
    pub(crate) client_id: ClientId,
    pub(crate) mcptt_id: Option<McpttId>,
    pub(crate) sip_uri: Option<SipUri>,
    pub(crate) sip_user: Option<String>,
    pub(crate) sip_password: Option<Sealed>,
    pub(crate) access_token: Option<Sealed>,
    /// The grant behind the access token, if that came from a sign-on.
    pub(crate) grant: Option<Grant>,
    pub(crate) created_at: Timestamp,
}

/// What the identity provider gave along with an access token.
#[derive(Clone, PartialEq)]
pub(crate) struct Grant {
    /// The refresh token, or `None` if the provider gave none or has since refused it.
    pub(crate) refresh_token: Option<Sealed>,
    pub(crate) refresh_at: Timestamp,
    pub(crate) ends_at: Timestamp,
}

const BY_NAME: &str = "SELECT * FROM accounts WHERE name = $1";

impl Store {
    pub(crate) async fn account(&self, name: &AccountName) -> Result<Option<StoredAccount>> {
        query(BY_NAME).bind(name.as_str()).optional(&self.lookups, stored_account).await
    }

    pub(crate) async fn accounts(&self) -> Result<Vec<StoredAccount>> {
        query("SELECT * FROM accounts ORDER BY name").all(&self.readers, stored_account).await
    }

    pub(crate) async fn accounts_to_refresh(&self, now: Timestamp) -> Result<Vec<StoredAccount>> {
        query(
            "SELECT * FROM accounts
             WHERE refresh_token IS NOT NULL AND refresh_at <= $1 AND NOT disabled
             ORDER BY token_ends_at",
        )
        .bind(now.0)
        .all(&self.readers, stored_account)
        .await
    }
}

impl Transaction {
    pub(crate) async fn account(&mut self, name: &AccountName) -> Result<Option<StoredAccount>> {
        query(BY_NAME).bind(name.as_str()).optional(&mut self.sql, stored_account).await
    }

    pub(crate) async fn account_with_mcptt_id(
        &mut self,
        id: &McpttId,
    ) -> Result<Option<StoredAccount>> {
        let find = query("SELECT * FROM accounts WHERE ").push_same_id("mcptt_id", id);
        find.optional(&mut self.sql, stored_account).await
    }

    /// Finds another account that has this one's MCPTT ID, SIP URI or client ID.
    pub(crate) async fn account_sharing_identity(
        &mut self,
        account: &StoredAccount,
    ) -> Result<Option<StoredAccount>> {
        let mut find = query("SELECT * FROM accounts WHERE name <> ")
            .push_value(account.name.as_str())
            .push(" AND (client_id = ")
            .push_value(account.client_id.0.to_string());
        if let Some(uri) = &account.sip_uri {
            find = find.push(" OR sip_uri = ").push_value(uri.as_str());
        }
        if let Some(id) = &account.mcptt_id {
            find = find.push(" OR ").push_same_id("mcptt_id", id);
        }
        find.push(")").optional(&mut self.sql, stored_account).await
    }

    /// Counts the enabled admins who have no agency.
    pub(crate) async fn count_active_admins(&mut self) -> Result<i64> {
        query("SELECT count(*) FROM accounts WHERE role = $1 AND NOT disabled AND agency IS NULL")
            .bind(Role::Admin.as_str())
            .one(&mut self.sql, Row::first)
            .await
    }

    pub(crate) async fn save_account(&mut self, account: &StoredAccount) -> Result<()> {
        self.changes_access = true;
        let grant = account.grant.as_ref();
        query(
            "INSERT INTO accounts (name, display_name, role, rights, disabled, password_hash,
                 client_id, mcptt_id, sip_uri, sip_user, sip_password, access_token, created_at,
                 refresh_token, refresh_at, token_ends_at, auto_answer, withheld, desks, agency)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17,
                 $18, $19, $20)
             ON CONFLICT (name) DO UPDATE SET display_name = $2, role = $3, rights = $4,
                 disabled = $5, password_hash = $6, client_id = $7, mcptt_id = $8, sip_uri = $9,
                 sip_user = $10, sip_password = $11, access_token = $12, refresh_token = $14,
                 refresh_at = $15, token_ends_at = $16, auto_answer = $17, withheld = $18,
                 desks = $19, agency = $20",
        )
        .bind(account.name.as_str())
        .bind(&account.display_name)
        .bind(account.role.as_str())
        .bind(to_json(&account.rights)?)
        .bind(account.disabled)
        .bind(&account.password_hash)
        .bind(account.client_id.0.to_string())
        .bind(account.mcptt_id.as_ref().map(McpttId::as_str))
        .bind(account.sip_uri.as_ref().map(SipUri::as_str))
        .bind(&account.sip_user)
        .bind(account.sip_password.as_ref().map(|sealed| &sealed.0[..]))
        .bind(account.access_token.as_ref().map(|sealed| &sealed.0[..]))
        .bind(account.created_at.0)
        .bind(account.refresh_token().map(|sealed| &sealed.0[..]))
        .bind(grant.map(|grant| grant.refresh_at.0))
        .bind(grant.map(|grant| grant.ends_at.0))
        .bind(account.auto_answer)
        .bind(to_json(&account.withheld)?)
        .bind(to_json(&account.desks)?)
        .bind(account.agency.as_ref().map(Agency::as_str))
        .execute(&mut self.sql)
        .await?;
        Ok(())
    }
}

impl StoredAccount {
    pub(crate) fn is_desk(&self) -> bool {
        self.role == Role::Dispatcher && self.sip_uri.is_some()
    }

    pub(crate) fn secrets(&self) -> impl Iterator<Item = &Sealed> {
        self.sip_password.iter().chain(&self.access_token).chain(self.refresh_token())
    }

    pub(crate) fn refresh_token(&self) -> Option<&Sealed> {
        self.grant.as_ref()?.refresh_token.as_ref()
    }

    pub(crate) fn sign_on_state(&self, now: Timestamp) -> SignOnState {
        match &self.grant {
            None => SignOnState::None,
            Some(Grant { refresh_token: None, refresh_at, .. }) if *refresh_at <= now => {
                SignOnState::Needed
            }
            Some(grant) if grant.ends_at <= now => SignOnState::Overdue,
            Some(_) => SignOnState::Active,
        }
    }
}

pub(super) fn stored_account(row: &Row) -> Result<StoredAccount> {
    let sealed = |column| row.get::<Option<_>>(column).map(|bytes| bytes.map(Sealed));
    let time = |column| row.get::<Option<_>>(column).map(|time| time.map(Timestamp));
    let refresh_token = sealed("refresh_token")?;
    let times = time("refresh_at")?.zip(time("token_ends_at")?);
    Ok(StoredAccount {
        name: row.parsed("name")?,
        display_name: row.get("display_name")?,
        role: row.parsed("role")?,
        rights: row.json("rights")?,
        withheld: row.json("withheld")?,
        desks: row.json("desks")?,
        agency: row.parsed_if_any("agency")?,
        disabled: row.get("disabled")?,
        auto_answer: row.get("auto_answer")?,
        password_hash: row.get("password_hash")?,
        client_id: row.parsed("client_id")?,
        mcptt_id: row.parsed_if_any("mcptt_id")?,
        sip_uri: row.parsed_if_any("sip_uri")?,
        sip_user: row.get("sip_user")?,
        sip_password: sealed("sip_password")?,
        access_token: sealed("access_token")?,
        grant: times.map(|(refresh_at, ends_at)| Grant { refresh_token, refresh_at, ends_at }),
        created_at: Timestamp(row.get("created_at")?),
    })
}
